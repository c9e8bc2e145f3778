import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { encodeDatagram } from "../../../hal/radio/datagram.js";
import { seededRandom } from "../../../src/random.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { eventually, runCli, scratch, startReady } from "../../support/cli.js";
import { openPty, virtualBus } from "../../support/pty.js";
import { keyFile, loopbackSocket, PATIENT, startBase, startLink, startRepeater, totalsOf } from "./support.js";

const STATUS = "100802495316";
/** 246 bytes, with those that a careless layer takes for a parity mark, an acknowledgement or a token. */
const DATA = `ff00ffe5dc0302ffff${toHex(Uint8Array.from({ length: 237 }, (_, index) => 255 - index))}`;

test.each([
  ["plain", false],
  ["echoing", true],
])("send, repeater, UDP, repeater, station, with %s adapters", async (_, echo) => {
  const [plant, crane] = [await virtualBus(2, { echo }), await virtualBus(2, { echo })];
  const common = ["--baud", "187.5k", "--latency", "500ms"];
  const [{ near, far }, station] = await Promise.all([
    startLink(plant.paths[1], crane.paths[0], "--key-file", keyFile()),
    startReady(["station", "--role", "slave", "--address", 8, "--port", crane.paths[1], ...common]),
  ]);
  const master = ["--port", plant.paths[0], "--address", 0, "--hsa", 0, "--slot", "250ms", ...common];
  const sent = await runCli(["send", ...master, "--to", 8, "--json", DATA]);
  expect(JSON.parse(sent.stdout)).toMatchObject({ status: "ok", data: DATA });
  const [nearTotals, farTotals] = await Promise.all([near, far, station].map(totalsOf));
  expect(station.events.filter(({ event }) => event === "request")).toHaveLength(1);
  // Only the reply came from the far wire: an echo that was relayed would show here.
  expect([farTotals.relayedToRadio, nearTotals.relayedToWire]).toEqual([1, 1]);
  expect(farTotals.delay.count).toBe(farTotals.relayedToWire + 1);
  expect(farTotals.delay.meanUs).toBeGreaterThan(0);
});

test("good frames cross byte for byte, broken ones do not, and a lost adapter or peer is survived", async () => {
  const [plant, crane] = [openPty(), openPty()];
  const adapter = join(scratch(), "adapter");
  symlinkSync(crane.path, adapter);
  const { near, far } = await startLink(plant.path, adapter, "--echo", "off", "--latency", "16ms");
  // LE = 3 and eight bytes as SD2 are not what we would send, and must not be tidied.
  const unusual = `6803036808024953 16 680b0b68080246 0102030405060708 7416 dc0302 e5`.replaceAll(" ", "");
  plant.write(unusual);
  expect(await crane.take(unusual.length / 2)).toBe(unusual);
  crane.write(`6806066808027de5dc030016${STATUS}`);
  expect(await plant.take(6)).toBe(STATUS);

  crane.close();
  await far.event({ event: "link", port: "wire", up: false });
  plant.write("dc0504");
  const again = openPty();
  rmSync(adapter);
  symlinkSync(again.path, adapter);
  await far.event({ event: "link", port: "wire", up: true });

  await near.stop("SIGKILL");
  const seen = far.events.length;
  const sameAgain = ["repeater", "--port", plant.path, "--listen", near.url, "--echo", "off", ...PATIENT];
  const restarted = await startReady(sameAgain, { env: { PROFIBUS_PORTABLE: "1" } });
  await restarted.event({ event: "peers", peers: 1 });
  plant.write(STATUS);
  expect(await again.take(6)).toBe(STATUS);
  expect(far.events.slice(seen)).not.toContainEqual(expect.objectContaining({ port: "wire" }));
  const totals = await totalsOf(far);
  expect(totals).toMatchObject({ relayedToRadio: 1, droppedLinkDown: 1, ports: { radio: { associations: 2 } } });
  expect(totals.droppedBroken).toBeGreaterThan(0);
  await restarted.event({ event: "peers", peers: 0 });
});

test("a frame sent as soon as both ends are ready crosses a link with delay", async () => {
  const [plant, crane] = [openPty(), openPty()];
  const base = await startBase(plant.path, "--echo", "off", "--delay", "40ms");
  await startRepeater(crane.path, "--connect", base.url, "--delay", "40ms");
  crane.write(STATUS);
  expect(await plant.take(6)).toBe(STATUS);
  await startReady(["station", "--role", "slave", "--address", 8, "--port", base.url, "--delay", "40ms", ...PATIENT]);
  plant.write(STATUS);
  expect(await plant.take(6)).toBe("100208000a16");
});

test("real traffic goes on through a flood of junk, which the metrics count", async () => {
  const [plant, crane] = [openPty(), openPty()];
  const { near } = await startLink(plant.path, crane.path, "--echo", "off", "--key-file", keyFile(), "--metrics", "0");
  const socket = await loopbackSocket();
  const random = seededRandom(1);
  const forged = (kind, payload, networkId = 1) =>
    encodeDatagram({ kind, networkId, channel: 1, sender: random() * 2 ** 32, sequence: 1, timeUs: 0, payload }, WRONG);
  const WRONG = new Uint8Array(16);
  const junk = [
    () => Uint8Array.from({ length: random() * 600 }, () => random() * 256),
    () => forged("hello", new Uint8Array(32)),
    () => forged("frame", parseHex("e5")),
    () => forged("frame", parseHex("e5"), 2),
  ];
  const port = Number(new URL(near.url).port);
  for (let round = 0; round < 50; round++) {
    for (let i = 0; i < 100; i++) socket.send(junk[i % junk.length](), port, "127.0.0.1");
    crane.write(STATUS);
    plant.write("dc0302");
    expect([await plant.take(6), await crane.take(3)]).toEqual([STATUS, "dc0302"]);
  }
  const { metrics } = near.events[0];
  expect(metrics).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/metrics$/);
  await eventually(async () => {
    const lines = (await (await fetch(metrics)).text()).split("\n");
    for (const cause of ["corrupt", "foreign", "unauthenticated", "unassociated"]) {
      expect(lines).toContain(`profibus_port_dropped_${cause}_total{port="radio"} 1250`);
    }
    expect(lines).toContain("profibus_repeater_relayed_to_wire_total 50");
    expect(lines).toContain('profibus_port_peers{port="radio"} 1');
    expect(lines).toContain("profibus_repeater_delay_seconds_count 100");
  });
  expect((await fetch(new URL("/other", metrics))).status).toBe(404);
  await totalsOf(near);
  expect(near.stderr.match(/do not match the key/g)).toHaveLength(1);
});

test("it tells people where it runs, and ends after its duration with its counters", async () => {
  const { path } = openPty();
  const { code, stdout } = await runCli(["repeater", "--port", path, "--listen", ":0", "--duration", "10ms"]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^ready: wire on \S+ at 19.2k; radio listens on udp:\/\/127\.0\.0\.1:\d+\n/);
  expect(stdout).toMatch(/relayed to wire +0\n.*relay delay: no frame was relayed\n$/s);
});

test("a master with another key is told that no base station answers, not that its slave is silent", async () => {
  const base = await startBase(openPty().path, "--key-file", keyFile());
  const other = keyFile("another secret of the test's");
  const { code, stderr } = await runCli(["send", "--port", base.url, "--key-file", other, "--to", 8]);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/no base station answers.*same key/) });
});

test("a wrong call gets one line and exit 2", async () => {
  const base = await startBase(openPty().path, "--metrics", "0");
  const free = () => ["--port", openPty().path];
  const cases = [
    [free(), /either --listen .* or --connect/],
    [[...free(), "--listen", base.url], /is in use/],
    [[...free(), "--listen", ":0", "--metrics", new URL(base.events[0].metrics).port], /cannot serve metrics/],
    [[...free(), "--connect", base.url, "--loss", "5"], /--loss must be a share/],
    [[...free(), "--connect", base.url, "--idle", "10bit"], /use 33bit or more/],
    [[...free(), "--connect", base.url, "--stay", "2"], /two or more base stations/],
  ];
  const results = await Promise.all(cases.map(([args]) => runCli(["repeater", ...args])));
  for (const [index, { code, stdout, stderr }] of results.entries()) {
    expect({ code, stdout, lines: stderr.split("\n").length }).toEqual({ code: 2, stdout: "", lines: 2 });
    expect(stderr).toMatch(cases[index][1]);
  }
});
