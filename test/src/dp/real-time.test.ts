import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { openBus, startDpMaster, startDpSlave } from "#dist/index.js";
import { toHex } from "../../../src/text/hex.js";
import { eventually, startProcess } from "../../support/cli.js";
import { virtualBus } from "../../support/pty.js";
import { BAUD, collect, DEVICE } from "./support.js";

const file = (path) => fileURLToPath(new URL(path, import.meta.url));

async function open(port, options = {}) {
  const bus = await openBus({ port, baud: BAUD, slot: "50ms", retries: 10, onlyMaster: true, ...options });
  onTestFinished(() => bus.close());
  return bus;
}

test.each([
  // Without a watchdog, only the master's side can have made the outputs safe.
  ["hangs", "hang", "off", "data-exchange", {}],
  ["exits", "exit", "off", "wait-parameters", {}],
  ["throws", "throw", "off", "wait-parameters", {}],
  ["exits, on the portable path", "exit", "off", "wait-parameters", { PROFIBUS_PORTABLE: "1" }],
  ["is killed", "kill", "1s", "wait-parameters", {}],
])("outputs become safe when the application %s", async (_, fault, watchdog, state, env) => {
  const { paths } = await virtualBus(2, { baud: BAUD });
  const slave = await startDpSlave(await open(paths[1]), { ...DEVICE, loopback: true });
  const application = startProcess(process.execPath, [file("application.mjs"), paths[0], watchdog], { env });
  await eventually(() => expect(toHex(slave.outputs().bytes), application.stderr).toBe("beef"));
  application.child.stdin.write(`${fault}\n`);
  await eventually(() => expect([toHex(slave.outputs().bytes), slave.state]).toEqual(["0000", state]));
});

test("slaves share a port, and the cycle runs on while the application blocks", async () => {
  const { paths } = await virtualBus(2, { baud: BAUD });
  const [near, far] = [await open(paths[0]), await open(paths[1])];
  const devices = [8, 9, 10].map((address) => ({ ...DEVICE, address, dpv1: true, watchdog: "10s" }));
  for (const device of devices)
    await startDpSlave(far, { ...device, loopback: true, identification: { serialNumber: `S${device.address}` } });
  const master = await startDpMaster(near, { address: 0, slaves: { ...devices }, applicationTimeout: "off" });
  await Promise.all(master.slaves.map((slave) => slave.ready()));
  const inputs = collect(master, "inputs", ({ slave, data }) => `${slave} ${toHex(data)}`);
  // No await in here: only the bus threads can bring each value back.
  const deadline = Date.now() + 40_000;
  for (let value = 1; value <= 8; value++) {
    for (const slave of master.slaves) slave.setOutputs([slave.address, value]);
    const back = (slave) => toHex(slave.inputs().bytes) === toHex(slave.outputs());
    while (!master.slaves.every(back) && Date.now() < deadline)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  }
  expect(master.slaves.map((slave) => slave.inputs().uint16(0))).toEqual([0x0808, 0x0908, 0x0a08]);
  expect((await master.identify("2")).serialNumber).toBe("S10");
  expect(new Set(inputs.filter((line) => line.startsWith("1 09"))).size).toBe(8);
});

test("the example runs", async () => {
  const { code, stdout } = await startProcess(process.execPath, [file("../../../examples/dp-master.mjs")]).exited;
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /valves: data-exchange[\s\S]*wrote 1, read 1[\s\S]*valves: missing[\s\S]*stale[\s\S]*wrote 8, read 8/,
  );
});
