import { expect, test } from "vitest";
import { startProcess } from "../support/cli.js";
import { virtualBus } from "../support/pty.js";
import { installPeer } from "./support/install.mjs";
import { usePeers } from "./support/peers.js";

usePeers("pyprofibus");

const REOPEN = `
import serial, sys, termios, time
listener = serial.Serial(sys.argv[2], 19200, parity="E", timeout=30)
for count in range(30):
    with serial.Serial(sys.argv[1], 19200, parity="E") as port:
        port.write(bytes([count]))
        print(listener.read(1)[0], end=" ")
def wait_for_bus(port):
    while not termios.tcgetattr(port.fd)[3] & termios.ECHONL:
        time.sleep(0.001)
for count in range(5):
    with serial.Serial(sys.argv[1], 19200, parity="E") as unused:
        wait_for_bus(unused)
        unused.timeout = count
        wait_for_bus(unused)
`;

test("pyserial can open a link again and again at the same rate with even parity, used or not", async () => {
  const { paths } = await virtualBus(2, { baud: 19_200 });
  const [python] = await installPeer("pyprofibus");
  const stdout = Array.from({ length: 30 }, (_, count) => `${count} `).join("");
  expect(await startProcess(python, ["-c", REOPEN, ...paths]).exited).toEqual({ code: 0, stdout, stderr: "" });
});
