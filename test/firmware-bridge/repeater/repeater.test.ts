import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BEACON } from "../../../firmware-bridge/handoff/frames.js";
import { Repeater } from "../../../firmware-bridge/repeater/repeater.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { Cable } from "../../../src/phl/cable.js";
import { toHex } from "../../../src/text/hex.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { probe, testWire } from "../../support/wire.js";

const request = (bytes) => encodeFrame({ da: 8, sa: 1, fc: 0x6c, data: new Uint8Array(bytes).fill(0xe5) });

/** A fast wire, on which a bit takes a microsecond, and one that is ten times slower. */
function joined(options = {}, nearOptions = {}, farOptions = {}) {
  const near = testWire({ baud: 1e6, strict: false, ...nearOptions });
  const far = testWire({ baud: 1e5, clock: near.clock, ...farOptions });
  const taps = [near.wire.attach(), far.wire.attach()];
  const { clock } = near;
  const repeater = new Repeater({ clock, sides: taps.map((phy) => ({ phy })), ...options });
  const a = probe(near.wire);
  const burst = (count) => {
    for (let to = 0; to < count; to++) {
      a.send([0xdc, to, 99]);
      clock.runFor(66);
    }
  };
  return { clock, near, far, taps, repeater, a, b: probe(far.wire), burst };
}

describe("store-and-forward", () => {
  test("relays frames exactly as they came, once, after its delay", () => {
    const relayed = [];
    const { clock, near, far, a, b } = joined({ delayUs: 25, onRelayed: (side, _, us) => relayed.push([side, us]) });
    // The shortest form of this frame would be SD1.
    a.send("68 03 03 68 08 01 6c 75 16");
    clock.runFor(2000);
    b.send("e5");
    clock.runFor(2000);
    for (const { log } of [near, far]) {
      expect(log.entries.map(({ bytes }) => toHex(bytes))).toEqual(["6803036808016c7516", "e5"]);
    }
    expect(relayed).toEqual([1, 0].map((side) => [side, 25]));
  });

  test("relays neither a broken frame nor a beacon", () => {
    const { clock, far, repeater, a } = joined();
    for (const bytes of ["10 02 01 49 00 16", BEACON]) {
      a.send(bytes);
      clock.runFor(2000);
    }
    expect(far.log.lines).toEqual([]);
    expect(repeater.statistics(1)).toMatchObject({ relayed: 0, broken: 1 });
  });

  test("keeps the order and the idle time, and drops what its queue cannot hold", () => {
    const { clock, far, repeater, burst } = joined({ queueLimit: 4 });
    burst(8);
    clock.runFor(10_000);
    expect(far.log.lines).toEqual([0, 1, 2, 3, 4].map((to) => `token 99>${to}`));
    expect(repeater.statistics(1)).toMatchObject({ relayed: 5, overflow: 3, deepestQueue: 4, queued: 0 });
  });

  test("keeps the order while its queue grows and drains", () => {
    const { clock, far, burst } = joined();
    const counts = [3, 7, 2, 25, 40];
    for (const count of counts) {
      burst(count);
      clock.runFor(count * 400);
    }
    clock.runFor(100_000);
    expect(far.log.entries.map(({ bytes }) => bytes[1])).toEqual(counts.flatMap((count) => [...Array(count).keys()]));
  });

  test("waits for a frame that is on the other side already", () => {
    const { clock, far, a, b } = joined();
    b.send(request(4));
    clock.runFor(200);
    a.send("dc 02 01");
    clock.runFor(10_000);
    expect(far.log.entries[1]).toMatchObject({ line: "token 1>2", idleBits: 33 });
  });

  test("drops frames that have waited too long", () => {
    const { clock, far, repeater, burst } = joined({ maxWaitUs: 1000 });
    burst(5);
    clock.runFor(10_000);
    expect([far.log.lines.length, repeater.statistics(1).stale]).toEqual([2, 3]);
  });

  test.each([
    ["a link comes back", ({ taps }, up) => taps[1].setLink(up)],
    ["it is switched on again", ({ repeater }, on) => (on ? repeater.start() : repeater.stop())],
  ])("sends nothing old when %s", (_, set) => {
    const bench = joined();
    bench.burst(4);
    set(bench, false);
    bench.burst(3);
    set(bench, true);
    bench.a.send("dc 02 01");
    bench.clock.runFor(10_000);
    expect(bench.far.log.lines).toEqual(["token 99>0", "token 1>2"]);
  });
});

describe("cut-through", () => {
  const mode = "cut-through";

  test("starts towards a slower medium once it knows the length", () => {
    const { clock, far, a } = joined({ mode, delayUs: 25 });
    a.send(request(50));
    clock.runFor(10_000);
    expect(far.log.entries[0].startUs).toBe(33 + 25);
  });

  test("never sends a character before it has received it, and is never later than store-and-forward", () => {
    const medium = fc.record({
      kind: fc.constant("radio"),
      baud: fc.constantFrom(9600, 187_500, 1.5e6, 2e6, 12e6),
      headBits: fc.constantFrom(0, 32, 200),
      tailBits: fc.constantFrom(0, 16),
      charBits: fc.constantFrom(8, 11),
      lengthKnownBits: fc.constant(33),
    });
    const property = fc.property(medium, medium, fc.nat(246), fc.nat(50), (from, to, bytes, delayUs) => {
      const { clock, near, far, a } = joined({ mode, delayUs }, { medium: from }, { medium: to });
      a.send(request(bytes));
      clock.runFor(1e6);
      const [copy] = far.log.entries;
      const offsetUs = ({ headBits, charBits, baud }, characters) => ((headBits + characters * charBits) * 1e6) / baud;
      const early = [...copy.bytes.keys()].filter((k) => copy.startUs + offsetUs(to, k) < offsetUs(from, k + 1) - 1e-6);
      expect(early).toEqual([]);
      expect(copy.startUs).toBeLessThanOrEqual(near.log.entries[0].endUs + delayUs + 1e-6);
      expect(copy.bytes).toEqual(request(bytes));
    });
    fc.assert(property, fuzzOptions());
  });

  test("spoils its copy when the original is hit after the copy began", () => {
    const { clock, near, a, b } = joined({ mode }, {}, { strict: false });
    a.send(request(50));
    clock.runFor(300);
    probe(near.wire).send("e5");
    clock.runFor(10_000);
    expect(b.heard).toEqual(["activity", "broken collision"]);
  });

  test("is refused on a Phy that gives whole frames only", () => {
    const { clock, wire } = testWire();
    const sides = [{ phy: wire.attach() }, { phy: new Cable(wire.attach(), clock) }];
    expect(() => new Repeater({ clock, mode, sides })).toThrow("use store-and-forward");
  });
});
