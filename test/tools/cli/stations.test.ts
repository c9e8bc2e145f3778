import { describe, expect, test } from "vitest";
import { runCli, startCli, startReady } from "../../support/cli.js";
import { openPty, virtualBus } from "../../support/pty.js";

const BUS = ["--baud", "187.5k", "--slot", "300ms", "--hsa", "3"];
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
      on(paths[0], "station", "--role", "master", "--address", 1, "--target-rotation", "1s"),
    );
    await station.event({ event: "joined" });
    const sent = await runCli(on(paths[1], "send", "--to", 1, "--dsap", 5, "--ssap", 6, "FF E5", "0xdc", "--json"));
    expect([sent.code, JSON.parse(sent.stdout)]).toMatchObject([0, { status: "ok", data: "ffe5dc" }]);
    expect(await station.event({ event: "request" })).toMatchObject({ from: 0, dsap: 5, ssap: 6, data: "ffe5dc" });
    expect(station.events).toContainEqual({ event: "ring", masters: [0, 1] });
    expect((await station.stop("SIGINT")).code).toBe(0);
    expect(station.events.at(-1)).toMatchObject({ event: "totals", executed: 1 });
  });

  test("an unanswered send goes out once, exits 1, and says that it may have been executed", async () => {
    const pty = openPty();
    const sent = await runCli(on(pty.path, "send", "--address", 0, "--to", 8, "--retries", 3, "--json"));
    expect([sent.code, JSON.parse(sent.stdout)]).toMatchObject([1, { status: "no-reply", executed: "unknown" }]);
    expect(pty.hex.split("1008006d7516")).toHaveLength(2);
  });

  test("a late reply gets a hint that names --slot", async () => {
    const { path } = scriptedDevice({ "1008006d7516": "6804046800080801 11 16" }, 450);
    const sent = await runCli(on(path, "send", "--to", 8));
    expect(sent.stdout).toBe("no-reply\n");
    expect(sent.stderr).toMatch(/reply from 8 came too late.*--slot/);
  });

  test("scan lists a slave with its ident", async () => {
    const { path } = scriptedDevice({
      "100802495316": "100208000a16",
      "6805056888826d3c3ef116": "680b0b688288083e3c020500ff0a35d116",
    });
    const scanned = await runCli([
      "scan",
      "--port",
      path,
      "--baud",
      "1.5M",
      "--address",
      2,
      "--slot",
      "60ms",
      "--only-master",
      "--json",
    ]);
    expect(JSON.parse(scanned.stdout)).toEqual([{ address: 8, kind: "slave", ident: 0x0a35 }]);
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
    const sent = await runCli(on(pty.path, "send", "--to", 8, "--timeout", "1s")).finally(() => clearInterval(other));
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
