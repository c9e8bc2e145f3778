import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { CLI, eventually, runCli, scratch, startCli, startReady } from "../../support/cli.js";
import { openPty, virtualBus } from "../../support/pty.js";

const example = (name) => fileURLToPath(new URL(`../../../examples/dp/${name}`, import.meta.url));
const PLANT = example("plant.yaml");
const BAUD = 187_500;
/** As master 0, alone on the bus, it has the shortest wait for a token that a generous slot allows. */
const MASTER = ["--baud", BAUD, "--address", 0, "--only-master", "--slot", "50ms", "--retries", 10];

function dpFile(text) {
  const path = join(scratch(), "dp.yaml");
  writeFileSync(path, `version: 1\n${text}`);
  return path;
}

async function withSlaves(file, ...options) {
  const { paths } = await virtualBus(2, { baud: BAUD });
  const slave = await startReady(["dp", "slave", file, "--port", paths[1], "--baud", BAUD, ...options]);
  return { slave, bus: ["--port", paths[0], ...MASTER] };
}

const type = (running, line) => running.child.stdin.write(`${line}\n`);

test("master and slaves exchange data, report diagnosis and losses, and end in the safe state", async () => {
  const { slave, bus } = await withSlaves(PLANT);
  const master = await startReady(["dp", "master", PLANT, ...bus]);
  await master.event({ event: "inputs", slave: "station", data: "8112345678" });
  await master.event({ event: "state", slave: "valves", state: "data-exchange" });
  await slave.event({ event: "parameters", slave: "station", data: "000000010202ffe7" });

  type(master, "valvs 01 02\nvalves 01\nvalves zz\nvalves 0xFF,e5");
  await slave.event({ event: "outputs", slave: "valves", data: "ffe5" });
  await eventually(() => expect(master.stderr.match(/^error: /gm)).toHaveLength(3));
  expect(master.stderr).toContain('did you mean "valves"');
  type(slave, "valves 12 34");
  await master.event({ event: "inputs", slave: "valves", data: "1234" });

  type(slave, "station diagnosis 80 43 30");
  await master.event(({ event, messages }) => event === "diagnosis" && /8 DI.*Sensor supply shorted/.test(messages));

  let seen = master.events.length;
  type(slave, "station off");
  await master.event({ event: "state", slave: "station", state: "missing" }, seen);
  seen = master.events.length;
  type(slave, "station on");
  await master.event({ event: "state", slave: "station", state: "data-exchange" }, seen);

  seen = slave.events.length;
  master.child.stdin.end("clear");
  await slave.event({ event: "outputs", slave: "valves", data: "0000" }, seen);
  expect((await master.stop("SIGINT")).code).toBe(0);
  expect(master.events.at(-1)).toMatchObject({ event: "totals", cycles: expect.toSatisfy((cycles) => cycles > 0) });
  expect((await slave.stop()).code).toBe(0);
});

test("a GSD file leads to live inputs by way of a written DP file, and a hang-up makes the outputs safe", async () => {
  const path = join(scratch(), "plant.yaml");
  await runCli([
    "gsd",
    example("remote-io.gsd"),
    "--module",
    "8 DI",
    "--module",
    "8 DO",
    "--address",
    9,
    "--write",
    path,
  ]);
  const { slave, bus } = await withSlaves(path, "--loopback");
  const master = startCli(["dp", "master", path, ...bus]);
  type(master, "device a5");
  await eventually(() => expect(master.stdout).toContain("device inputs: a5\n"));
  const seen = slave.events.length;
  expect((await master.stop("SIGHUP")).code).toBe(0);
  await slave.event({ event: "outputs", data: "00" }, seen);
});

test("on a terminal the master draws a table, takes typed outputs, and makes them safe at Ctrl-C", async () => {
  const { slave, bus } = await withSlaves(PLANT);
  const terminal = openPty();
  const descriptor = openSync(terminal.path, constants.O_RDWR | constants.O_NOCTTY);
  const master = spawn(process.execPath, [CLI, "dp", "master", PLANT, ...bus.map(String)], {
    stdio: [descriptor, descriptor, descriptor],
    detached: true,
    env: { ...process.env, TERM: "xterm", NO_COLOR: "1" },
  });
  closeSync(descriptor);
  onTestFinished(() => void master.kill("SIGKILL"));
  const shows = (pattern) => eventually(() => expect(Buffer.from(terminal.hex, "hex").toString()).toMatch(pattern));

  await shows(/station +5 +data-exchange +81 12 34 56 78 +00/);
  terminal.write(Buffer.from("valves 12 3x\x7f4\r"));
  await slave.event({ event: "outputs", slave: "valves", data: "1234" });
  terminal.write("03");
  expect(await once(master, "exit")).toEqual([0, null]);
  await shows(/totals: \d+ cycles/);
});

test("records are written and read, and a device is identified", async () => {
  const { slave, bus } = await withSlaves(PLANT);
  const run = (...args) => runCli(["dp", ...args, ...bus, "--json"]);
  const answer = async (...args) => JSON.parse((await run(...args)).stdout);
  expect(await answer("write", "--to", 5, 1, 16, "ab cd")).toEqual({ slot: 1, index: 16, length: 2 });
  await slave.event({ event: "record", slave: "station", slot: 1, index: 16, data: "abcd" });
  expect(await answer("read", "--to", 5, 1, 16)).toEqual({ slot: 1, index: 16, data: "abcd" });
  expect(await answer("identify", "--to", 5)).toMatchObject({ ident: 0x7e57, config: "1020d1", serialNumber: "0001" });

  const plain = await run("identify", "--to", 8);
  expect([plain.code, JSON.parse(plain.stdout)]).toEqual([1, { address: 8, ident: 0x4224, config: "2111" }]);
});

test("a new slave gets its address", async () => {
  const { slave, bus } = await withSlaves(dpFile("slaves: { new: { address: 126, ident: 0x4224, config: 31 } }"));
  const { code, stdout } = await runCli(["dp", "set-address", "--to", 7, ...bus, "--json"]);
  expect([code, JSON.parse(stdout)]).toEqual([0, { from: 126, to: 7, ident: 0x4224, confirmed: true }]);
  await slave.event({ event: "address", slave: "new", address: 7 });
  expect((await runCli(["dp", "read", "--to", 7, "diagnosis", ...bus])).stdout).toContain("ident 0x4224, no master");
});

test("a slave that cannot be run is refused with its line, and nothing is sent", async () => {
  const pty = openPty();
  const path = dpFile("master: { cycleTime: 1s }\nslaves:\n  a: { address: 8, ident: 1, config: 10, watchdog: 100ms }");
  expect(await runCli(["dp", "master", path, "--port", pty.path])).toEqual({
    code: 2,
    stdout: "",
    stderr: expect.stringMatching(/^error: .*dp.yaml:4: slave "a": its watchdog of 100ms .*\n$/),
  });
  expect(pty.hex).toBe("");
});

test("a lost port is named by a slave that has no master, and ends a one-device command at once", async () => {
  const [ours, theirs] = [openPty(), openPty()];
  const slave = await startReady(["dp", "slave", PLANT, "--port", ours.path]);
  // So high an address would wait for minutes before it made a token.
  const waiting = ["--address", 125, "--slot", "1s", "--loss", "1%"];
  const guest = startCli(["dp", "identify", "--to", 8, "--port", theirs.path, ...waiting]);
  await eventually(() => expect(guest.stderr).toContain("waiting for the token"));
  ours.close();
  theirs.close();
  await slave.event({ event: "link", up: false });
  const stderr = expect.stringMatching(/--loss acts only on a udp.*error: the port is down: \S+ is gone/s);
  expect(await guest.exited).toMatchObject({ code: 1, stderr });
});
