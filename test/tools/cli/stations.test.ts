import { describe, expect, onTestFinished, test } from "vitest";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { toHex } from "../../../src/text/hex.js";
import { eventually, runCli, startCli, startReady } from "../../support/cli.js";
import { openPty, virtualBus } from "../../support/pty.js";

const BUS = ["--baud", "187.5k", "--slot", "300ms", "--hsa", "2"];
const on = (path, ...args) => [...args, "--port", path, ...BUS];

/** A device on a pseudo-terminal that answers each listed request. */
function scriptedDevice(replies, delayMs = 0) {
  const pty = openPty();
  let heard = "";
  pty.onData((bytes) => {
    heard += Buffer.from(bytes).toString("hex");
    const request = Object.keys(replies).find((hex) => heard.includes(hex));
    if (request === undefined) return;
    heard = "";
    setTimeout(() => pty.write(replies[request]), delayMs);
  });
  return pty;
}

describe.runIf(process.platform === "linux")("on pseudo-terminals", () => {
  test("send joins a running ring, and a station echoes it", async () => {
    const { paths } = await virtualBus(2, { baud: 187_500 });
    const station = await startReady(
      on(paths[0], "station", "--role", "master", "--address", 1, "--target-rotation", "200ms"),
    );
    await station.event({ event: "joined" });
    const sent = await runCli(on(paths[1], "send", "--to", 1, "--dsap", 5, "--ssap", 6, "FF E5", "0xdc", "--json"));
    expect([sent.code, JSON.parse(sent.stdout)]).toMatchObject([0, { status: "ok", data: "ffe5dc" }]);
    expect(await station.event({ event: "request" })).toMatchObject({ from: 0, dsap: 5, ssap: 6, data: "ffe5dc" });
    expect(station.events).toContainEqual({ event: "ring", masters: [0, 1] });
    expect((await station.stop("SIGINT")).code).toBe(0);
    expect(station.events.at(-1)).toMatchObject({ event: "totals", executed: 1 });
  });

  test("a send without a good reply goes out once, exits 1, and says what may have happened", async () => {
    const request = "1008006d7516";
    const devices = [
      scriptedDevice({}),
      scriptedDevice({ [request]: "6804046800080801 11 16" }, 450),
      scriptedDevice({ [request]: "68040468000808e5 00 16" }),
    ];
    const send = ({ path }) => runCli(on(path, "send", "--to", 8, "--retries", 3, "--only-master", "--json"));
    const [silent, late, broken] = await Promise.all(devices.map(send));
    for (const { code, stdout, stderr } of [silent, late, broken]) {
      expect([code, JSON.parse(stdout)]).toMatchObject([1, { status: "no-reply", executed: "unknown" }]);
      expect(stderr).toMatch(/may have executed/);
    }
    for (const { hex } of devices) expect(hex.split(request)).toHaveLength(2);
    expect(silent.stderr).not.toMatch(/too late|broken/);
    expect(late.stderr).toMatch(/reply from 8 came too late.*--slot/);
    expect(broken.stderr).toMatch(/broken frames were heard/);
  });

  test("scan lists masters, and a slave with its ident", async () => {
    // Each empty address costs a slot, so the bus is nearly full.
    const masters = Array.from({ length: 117 }, (_, index) => 10 + index).concat(1, 2, 3, 4, 5, 6, 7);
    const status = (sa, fc) => [toHex(encodeFrame({ da: sa, sa: 0, fc: 0x49 })), encodeFrame({ da: 0, sa, fc })];
    const { path } = scriptedDevice({
      ...Object.fromEntries([status(8, 0), ...masters.map((address) => status(address, 0x10))]),
      "6805056888806d3c3eef16": "680b0b688088083e3c020500ff0a35cf16",
    });
    const scanned = await runCli(on(path, "scan", "--only-master", "--json"));
    const found = [
      { address: 8, kind: "slave", ident: 0x0a35 },
      ...masters.map((address) => ({ address, kind: "master" })),
    ];
    expect(JSON.parse(scanned.stdout)).toEqual(found.sort((a, b) => a.address - b.address));
  });

  test("an interrupted scan hands on the token, and exits 1", async () => {
    const pty = openPty();
    let invited = false;
    const other = setInterval(() => invited || pty.write("dc0202 100002494b16"), 20);
    onTestFinished(() => clearInterval(other));
    pty.onData(() => {
      if (invited || !pty.hex.includes("100200202216")) return;
      invited = true;
      pty.write("dc0002");
    });
    const scan = startCli(on(pty.path, "scan", "--target-rotation", "60s"));
    // A newcomer's first visit is short.
    await eventually(() => expect(pty.hex).toContain("dc0200"));
    pty.write("dc0002");
    await eventually(() => expect(pty.hex).toContain("100300494c16"));
    expect(await scan.stop("SIGINT")).toEqual({ code: 1, stdout: "", stderr: expect.stringMatching(/interrupted/) });
    await eventually(() => expect(pty.hex).toMatch(/100300494c16.*dc0200$/));
  });

  test("a master whose address is taken exits 1, and has sent nothing", async () => {
    const pty = openPty();
    const station = startCli(on(pty.path, "station", "--role", "master", "--address", 2));
    const other = setInterval(() => pty.write("dc0202"), 20);
    const { code, stderr } = await station.exited.finally(() => clearInterval(other));
    expect([code, pty.hex]).toEqual([1, ""]);
    expect(stderr).toMatch(/^error: another station sends with address 2/);
  });

  test("a command that is not let into the ring says why, and has sent nothing", async () => {
    const pty = openPty();
    const other = setInterval(() => pty.write("dc0202"), 20);
    const sent = await runCli(on(pty.path, "send", "--to", 8, "--timeout", "500ms")).finally(() =>
      clearInterval(other),
    );
    expect([sent.code, pty.hex]).toEqual([1, ""]);
    expect(sent.stderr).toMatch(/not let into the ring of masters 2/);
  });
});

test.each([
  [["send", "--port", "none", "--to", 8, "abc"], /not hex/],
  [["send", "--port", "none", "--to", 127], /broadcast/],
  [["send", "--port", "none", "--to", 8, "00".repeat(247)], /246/],
  [["send", "--port", "none"], /--to/],
  [["station", "--port", "none", "--role", "slave"], /--address/],
  [["station", "--port", "none", "--role", "boss"], /master, slave/],
  [["scan"], /--port/],
  [["scna"], /scan/],
])("%j exits 2 with one line", async (args, message) => {
  const { code, stdout, stderr } = await runCli(args);
  expect([code, stdout, stderr.trimEnd().split("\n").length]).toEqual([2, "", 1]);
  expect(stderr).toMatch(message);
});
