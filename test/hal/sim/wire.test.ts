import { describe, expect, test } from "vitest";
import { BitErrors } from "../../../hal/sim/bit-errors.js";
import { seededRandom } from "../../../src/random.js";
import { probe, testWire } from "../../support/wire.js";

const TOKEN = "dc 02 01";
const STATUS = "10 02 01 49 4c 16";
const RADIO = { kind: "radio", baud: 1e6, headBits: 200, tailBits: 16, charBits: 8, lengthKnownBits: 150 };

/** Three stations on a wire on which a bit takes a microsecond. */
function three(options = {}) {
  const bench = testWire({ baud: 1e6, strict: false, ...options });
  return { ...bench, a: probe(bench.wire), b: probe(bench.wire), c: probe(bench.wire) };
}

test("a frame is noticed after its first character, and arrives after its last", () => {
  const { clock, a, b } = three();
  a.send(TOKEN);
  const heardBy = (us) => {
    clock.runUntil(us);
    return [...b.heard];
  };
  expect([10.9, 11, 32.9, 33].map(heardBy)).toEqual([[], ["activity"], ["activity"], ["activity", "token 1>2"]]);
  expect(a.heard).toEqual(["sent same"]);
});

test("short frames that begin alike are each decoded for themselves", () => {
  const { clock, a, b } = three();
  for (const frame of [TOKEN, "dc 02 03", STATUS, "10 02 01 49 4d 16", TOKEN]) {
    a.send(frame);
    clock.runFor(200);
  }
  const frames = b.heard.filter((line) => line !== "activity");
  expect(frames).toEqual(["token 1>2", "token 3>2", "status 1>2", "broken checksum", "token 1>2"]);
});

test("on radio a frame is noticed at its first bit, takes its head and tail, and is not heard back", () => {
  const { clock, log, a, b } = three({ medium: RADIO });
  a.send(TOKEN);
  clock.runFor(1);
  expect(b.heard).toEqual(["activity"]);
  clock.runFor(1000);
  expect([log.entries[0].endUs, a.heard]).toEqual([200 + 24 + 16, ["sent unknown"]]);
});

test("overlapping frames are one broken frame, and both senders hear that", () => {
  const { clock, wire, log, a, b, c } = three();
  a.send(TOKEN);
  clock.runFor(20);
  b.send(STATUS);
  clock.runFor(200);
  expect(a.heard).toEqual(["sent different", "activity", "broken collision"]);
  expect(b.heard).toEqual(["activity", "sent different", "broken collision"]);
  expect(c.heard).toEqual(["activity", "broken collision"]);
  expect([wire.counters().collisions, log.violations.length]).toEqual([1, 2]);
});

test("the transcript objects to a short idle time", () => {
  const { clock, log, a } = three();
  for (const idleBits of [33, 32, 0]) {
    a.send(TOKEN);
    clock.runFor(33 + idleBits);
  }
  expect(log.violations).toEqual(["token 1>2 at 131us follows only 32.0 idle bits"]);
});

test("a station that is moved during a frame gets an end to it, and nothing of a frame that it joins", () => {
  const { clock, wire, a, b } = three();
  a.send(STATUS);
  clock.runFor(20);
  b.tap.moveTo(undefined);
  clock.runFor(10);
  b.tap.moveTo(wire.attachment);
  clock.runFor(100);
  expect(b.heard).toEqual(["activity", "broken truncated"]);
});

test("a station whose link is down is told, and its frames go nowhere", () => {
  const { clock, a, b } = three();
  a.tap.setLink(false);
  a.send(TOKEN);
  clock.runFor(100);
  expect([a.heard, b.heard]).toEqual([["link down", "sent unknown"], []]);
});

describe("a fault aimed at one frame", () => {
  test.each([
    [{ drop: true }, [], "same"],
    [{ flipBits: [12] }, [["broken parity", 66]], "different"],
    [{ flipBits: [0] }, [["broken framing", 66]], "different"],
    [{ flipBits: [12, 13] }, [["broken checksum", 66]], "different"],
    [{ cutAfter: 4 }, [["broken truncated", 44]], "different"],
    [{ delayUs: 100 }, [["status 1>2", 166]], "same"],
    [{ delayUs: 100, cutAfter: 1 }, [["broken truncated", 111]], "same"],
    [{ duplicateAfterUs: 40 }, [66, 172].map((endUs) => ["status 1>2", endUs]), "same"],
  ])("%j", (fault, expected, heardback) => {
    const { clock, wire, log, a, b } = three();
    wire.setFault(() => fault);
    a.send(STATUS);
    clock.runFor(1000);
    expect(log.entries.filter(({ dropped }) => !dropped).map(({ line, endUs }) => [line, endUs])).toEqual(expected);
    expect(b.heard).toEqual(expected.flatMap(([line]) => ["activity", line]));
    expect(a.heard).toEqual([`sent ${heardback}`]);
  });

  test("two flips in one character turn a token into another, as on a real wire", () => {
    const { clock, wire, a, b } = three();
    wire.setFault(() => ({ flipBits: [12, 14] }));
    a.send(TOKEN);
    clock.runFor(100);
    expect(b.heard).toEqual(["activity", "token 1>7"]);
  });
});

test("on a datagram link frames cross, keep their order, and are lost at its rate", () => {
  const { clock, a, b } = three({ medium: RADIO, datagrams: { loss: 0.2, delayUs: 5000, jitterUs: 2000 } });
  for (let to = 0; to < 120; to++) {
    a.send([0xdc, to, 1]);
    b.send([0xdc, to, 2]);
    clock.runFor(240);
    if (clock.now() < 5240) expect(b.heard).not.toContain("activity");
  }
  clock.runFor(10_000);
  const order = b.heard.filter((line) => line.startsWith("token 1>")).map((line) => Number(line.slice(8)));
  expect(order).toEqual(order.toSorted((x, y) => x - y));
  expect(Math.abs(order.length - 96)).toBeLessThan(15);
  expect(a.heard.join()).not.toContain("broken");
});

describe("bit errors", () => {
  const strikes = (model, seed = 1, idleUs = 0) => {
    const errors = new BitErrors(model, seededRandom(seed));
    return Array.from({ length: 40_000 }, (_, frame) => errors.strike(frame * (100 + idleUs), 100, 1).length);
  };
  const rateOf = (counts) => counts.reduce((sum, count) => sum + count) / (100 * counts.length);
  const struck = (counts) => counts.filter((count) => count > 0).length;
  const BURSTS = { good: { rate: 0, meanUs: 1900 }, bad: { rate: 0.1, meanUs: 100 } };

  test("come at their rate, and from the seed", () => {
    expect(rateOf(strikes({ rate: 0.005 })) / 0.005).toBeCloseTo(1, 1);
    expect([0, 1].map((rate) => rateOf(strikes({ rate })))).toEqual([0, 1]);
    expect(strikes({ rate: 0.005 }).join()).toBe(strikes({ rate: 0.005 }).join());
    expect(strikes({ rate: 0.005 }, 2).join()).not.toBe(strikes({ rate: 0.005 }).join());
  });

  test.each([0, 150, 50_000])("in bursts have the chain's mean rate, on fewer frames (idle %dus)", (idleUs) => {
    const counts = strikes(BURSTS, 1, idleUs);
    expect(Math.abs(rateOf(counts) / 0.005 - 1)).toBeLessThan(0.1);
    expect(struck(counts)).toBeLessThan(struck(strikes({ rate: 0.005 })) / 3);
  });
});
