import { expect, test } from "vitest";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { seededRandom } from "../../../src/random.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { Analysis } from "../../../tools/analyzer/analysis.js";
import { Exchanges } from "../../../tools/analyzer/exchanges.js";
import { screenText } from "../../../tools/analyzer/live-view.js";
import { START_UP } from "./captures.js";

const frame = (sa, da, fc, data = "", saps = {}) => toHex(encodeFrame({ sa, da, fc, data: parseHex(data), ...saps }));
const token = (sa, da) => toHex(Uint8Array.of(0xdc, da, sa));
const diagnosis = (data) => [
  frame(2, 8, 0x6d, "", { dsap: 60, ssap: 62 }),
  frame(8, 2, 0x08, data, { dsap: 62, ssap: 60 }),
];
const exchange = (index, to = 8, from = 2) => frame(from, to, index % 2 ? 0x7d : 0x5d, "1414");
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).flat();
const GARBLED = "68a3117f3591";

/** Frames are hex, 1 ms apart; a number is a pause in milliseconds. */
function analyse(...frames) {
  const told = [];
  const analysis = new Analysis(({ message }) => told.push(message));
  const exchanges = new Exchanges();
  let timeUs = 0;
  for (const item of frames.flat()) {
    timeUs += 1000 * (typeof item === "number" ? item : 1);
    if (typeof item === "number") continue;
    const decoded = decodeFrame(parseHex(item));
    analysis.add(
      typeof decoded === "string"
        ? exchanges.broken(decoded, parseHex(item), timeUs)
        : exchanges.frame(decoded, timeUs),
    );
  }
  const summary = analysis.summary();
  const station = (wanted) => summary.stations.find(({ address }) => address === wanted);
  return { told, summary, station, kinds: summary.findings.map(({ kind }) => kind) };
}

test("a start-up is reported once, with the cycle and the rotation", () => {
  const { told, summary, station } = analyse(
    START_UP,
    times(10, (i) => [exchange(i), "e5", token(2, 2)]),
  );
  expect(told).toEqual([
    "slave 8 completes its start-up and enters data exchange with master 2: ident 0x0a35, configuration 21 (0 bytes in, 2 out), watchdog 300ms",
    "master 2 is alone in the ring",
  ]);
  expect(station(8)).toMatchObject({
    role: "slave",
    state: "data-exchange",
    ident: 0x0a35,
    retries: 0,
    cycle: { maxUs: 3000 },
  });
  expect(summary.rotation).toEqual({ minUs: 3000, meanUs: 3000, maxUs: 3000 });
});

test.each([
  [
    "0605 00ff 0a35",
    "config-fault",
    "slave 8 refuses its configuration (configuration fault): the master sent 21 (0 bytes in, 2 out)",
  ],
  ["4205 00ff 0b0d", "parameter-fault", "slave 8 refuses its parameters: they are for ident 0x0a35, and it is 0x0b0d"],
  [
    "4205 00ff 0a35",
    "parameter-fault",
    "slave 8 refuses its parameters: check the user parameters (00 00 00 82 00 00 00) against its GSD file",
  ],
  ["000c 0001 0a35", "locked", "slave 8 belongs to master 1, not to master 2"],
])("the diagnosis %s means %s, and is told once however often the master tries", (data, state, message) => {
  const { told, station } = analyse(times(3, () => [...START_UP.slice(4, 8), ...diagnosis(data)]));
  expect([told, station(8).state]).toEqual([[message], state]);
});

test("an extended diagnosis is told when it comes and when it goes", () => {
  const fault = diagnosis("080c 0002 0a35 814326");
  expect(analyse(fault, fault, diagnosis("000c 0002 0a35")).told).toEqual([
    "slave 8 reports an extended diagnosis: module 1, input channel 3: wire break (81 43 26)",
    "slave 8 no longer reports an extended diagnosis",
  ]);
});

test("retries and missing replies are counted, and GAP polls of empty addresses are not", () => {
  const { told, station } = analyse(
    START_UP,
    times(3, () => exchange(0)),
    times(5, () => frame(2, 9, 0x49)),
  );
  expect(station(8)).toMatchObject({ state: "missing", retries: 2, missingReplies: 3 });
  expect([told.at(-1), station(9)]).toEqual(["slave 8 has stopped answering", undefined]);
});

test.each([
  ["watchdog", [START_UP, 400, exchange(0)]],
  ["refused", [START_UP, exchange(0), "100208030d16"]],
  ["wrong-length", [START_UP, exchange(0), frame(8, 2, 0x08, "0102")]],
  ["late-reply", [exchange(0), exchange(0, 9), frame(8, 2, 0x08, "01")]],
  ["late-reply", [exchange(0), exchange(0), "e5", "e5"]],
  ["reply-not-heard", [times(4, () => [exchange(0), "e5"])]],
  ["out-of-turn", [times(5, (i) => [token(1, 1), token(1, 1), exchange(i), "e5"])]],
  ["unreadable", [times(100, () => GARBLED)]],
])("%s is concluded", (kind, frames) => {
  const { kinds } = analyse(...frames);
  expect(kinds).toContain(kind);
  expect(kinds).not.toContain("duplicate-address");
});

test.each([
  ["two replies", [exchange(0, 3), frame(3, 2, 0x08, "01"), frame(3, 2, 0x08, "02")]],
  ["garbled", times(8, (i) => [exchange(i, 3), GARBLED, token(2, 2)])],
  ["a master and one a slave", times(2, () => [frame(2, 3, 0x49), frame(3, 2, 0x00), frame(3, 9, 0x49)])],
  ["its own address", [frame(3, 3, 0x49), frame(3, 3, 0x20)]],
  ["another master holds", times(5, (i) => [token(1, 3), token(3, 1), exchange(i, 8, 3), "e5"])],
  [
    "whenever it gets the token",
    times(6, (i) => [
      exchange(i),
      frame(8, 2, 0x08, "01"),
      ...times(9, (j) => frame(2, 9 + j, 0x49)),
      token(2, 3),
      GARBLED,
    ]),
  ],
])("two stations on one address are found by: %s", (evidence, frames) => {
  expect(analyse(frames).told).toContainEqual(expect.stringMatching(`^two stations use address 3: .*${evidence}`));
});

test("a token that the analyser missed, or a rare request out of turn, is no second master", () => {
  const ring = (count) => times(count, () => [token(1, 3), token(3, 1)]);
  const missed = times(9, (i) => [exchange(i, 8, 3), "e5", token(3, 1), ...ring(1)]);
  const rare = times(4, (i) => [exchange(i, 8, 3), "e5", ...ring(600)]);
  expect(analyse(ring(2), missed, rare).kinds).toEqual(["ring", "data-exchange"]);
});

test.each([0.0005, 0.005, 0.03])(
  "noise in %f of the bytes does not single out the master with long frames",
  (share) => {
    const random = seededRandom(1);
    const frames = times(600, (i) => [
      token(1, 2),
      frame(2, 8, i % 2 ? 0x7d : 0x5d, "01".repeat(200)),
      "e5",
      token(2, 1),
    ]);
    const noisy = frames.map((hex) => (random() < 1 - (1 - share) ** (hex.length / 2) ? `00${hex.slice(2)}` : hex));
    expect(analyse(noisy).kinds).not.toContain("duplicate-address");
  },
);

test("a slave whose master has gone is not shown in data exchange once its watchdog has run out", () => {
  const stateAfter = (pause) => analyse(START_UP, pause, token(1, 1)).station(8).state;
  expect([stateAfter(290), stateAfter(310)]).toEqual(["data-exchange", "wait-parameters"]);
});

test("a slave that its master has released has no watchdog to miss", () => {
  const unlock = [frame(2, 8, 0x5d, "40 01 01 00 0a35 00", { dsap: 61, ssap: 62 }), "e5"];
  expect(analyse(START_UP, unlock).station(8).state).toBe("wait-parameters");
  expect(analyse(START_UP, unlock, 5000, START_UP).kinds).toEqual(["start-up"]);
});

test("a second device that joins late on each of two addresses is found", () => {
  const round = (i, reply) => [exchange(i, 3), reply, exchange(i, 4), reply, token(2, 2)];
  const { summary } = analyse(
    times(500, (i) => round(i, "e5")),
    times(5, (i) => round(i, GARBLED)),
  );
  expect(summary.findings.filter(({ kind }) => kind === "duplicate-address").map(({ station }) => station)).toEqual([
    3, 4,
  ]);
});

test.each([0.0005, 0.005, 0.03])("noise in %f of the bytes is not taken for a shared address", (share) => {
  const random = seededRandom(1);
  const frames = times(3000, (i) => [exchange(i), frame(8, 2, 0x08, "01".repeat(30)), frame(2, 9, 0x49), token(2, 2)]);
  const { kinds, station } = analyse(
    frames.map((hex) => (random() < 1 - (1 - share) ** (hex.length / 2) ? `00${hex.slice(2)}` : hex)),
  );
  expect(kinds).toContain("noise");
  expect(kinds).not.toContain("duplicate-address");
  expect(station(8).brokenFrames).toBeGreaterThan(20);
});

test("the ring is followed as masters join, die and claim, and a damaged token invents nobody", () => {
  const rotation = (...ring) => times(3, () => ring.map((master, i) => token(master, ring[(i + 1) % ring.length])));
  const { told, summary } = analyse(
    rotation(1, 5),
    token(1, 5),
    token(69, 1),
    rotation(1, 3, 5),
    times(3, () => token(1, 3)),
    rotation(1, 5),
    frame(1, 2, 0x49),
    rotation(5),
  );
  expect(told).toEqual([
    "masters 1, 5 form the ring",
    "masters 1, 3, 5 form the ring",
    "master 3 does not take the token from master 1",
    "masters 1, 5 form the ring, which 3 left",
    "master 5 is alone in the ring, which 1 left",
    "master 5 claims the token, which had been lost",
  ]);
  expect(summary.stations.map(({ address, state }) => `${address} ${state}`)).toEqual([
    "1 out-of-ring",
    "3 out-of-ring",
    "5 in-ring",
  ]);
});

test("a diagnosis that keeps changing does not grow the findings, nor push out others", () => {
  const changing = times(200, (i) => diagnosis(`080c 0002 0a35 02${toHex(Uint8Array.of(i + 1))}`));
  const { kinds } = analyse(START_UP, changing);
  expect([kinds.length, kinds[0]]).toEqual([9, "start-up"]);
});

test("the live view fits a small terminal, and keeps the station in trouble in sight", () => {
  const healthy = times(60, (i) => [exchange(0, i + 10), "e5"]);
  const { summary } = analyse(
    healthy,
    times(4, () => exchange(0, 99)),
  );
  const lines = screenText({ title: "port", summary, recent: [], originUs: 0, silenceUs: 3.5e6 }, 60, 20).split("\n");
  expect(lines.length).toBeLessThan(20);
  expect(Math.max(...lines.map((line) => line.length))).toBeLessThanOrEqual(60);
  expect(lines.join("\n")).toMatch(/silent for 3s[\s\S]*99 .* missing[\s\S]* more[\s\S]*station 99 does not answer/);
});
