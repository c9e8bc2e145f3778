import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseNetwork } from "../../../src/network/parse.js";
import { plan } from "../../../src/planning/plan.js";
import { responseOf } from "../../../src/planning/response.js";
import { networkSettings } from "../../../src/planning/settings.js";
import { simulate } from "../../../tools/simulator/simulate.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { example, small } from "../network/support.js";

const codes = (network) => plan(network).warnings.map(({ code }) => code);
const ONE_WIRE = ["repeaters=null", "domains.B+domains.C=null", "stations.S1.domain=A"];

// In `small`, a frame of L characters takes 11·L us on the wire and 100 + 4·L us in the air.
describe("figures worked out by hand", () => {
  test("store-and-forward", () => {
    const { media, streams } = plan(small("timing.relay=store-and-forward", "stations.S1.domain=B"));
    // After an SDN of 100: 1100 until it is relayed, less 33 for a token, plus 500 in the air, less 1100, less 50.
    expect(media.wire.tid2Bits).toBe(100 + 417);
    expect(streams.X).toMatchObject({ queuingUs: 0, turnaroundUs: 25 + 140 + 50 + 180 + 25 });
  });

  test("each repeater has its own mode and delay", () => {
    const { X } = plan(small("repeaters.R2.relay=store-and-forward", "repeaters.R2.relayDelay=1ms")).streams;
    const [there, back] = [33 + 25 + 140 + 1000, 220 + 1000 + 104 + 25];
    expect(X.turnaroundUs - X.queuingUs).toBeCloseTo(there + 50 + back);
  });

  test("an SDA is answered by one character, and an SDN by none", () => {
    const cycle = (service) =>
      plan(small(...ONE_WIRE, `streams.X.service=${service}`, "streams.X.response=null")).streams.X;
    expect(cycle("sda")).toMatchObject({ turnaroundUs: 50, cycleUs: 110 + 50 + 11 + 100 });
    expect(cycle("sdn")).toMatchObject({ turnaroundUs: 0, cycleUs: 110 + 100 });
  });

  test("a master's own streams need less idle time than any traffic does", () => {
    const { media, masters } = plan(small());
    // With 6 characters each way the air needs 2 × (124 + 50) us, and the wire takes 66 + 20 + 66.
    expect(media.wire.tid1Bits).toBe(196);
    // With 10 and 20 it needs less than after a token: 112 + 50 - 33.
    expect(masters.M1).toMatchObject({ tid1Bits: 129, tokenTimeoutBits: 8 * media.wire.slotBits });
  });

  test("low priority has no bound, and does not count among the master's waiting streams", () => {
    const low = "streams.L={ from: M1, to: S1, request: 100, response: 100, period: 1ms, priority: low }";
    const { streams, meetsDeadlines } = plan(small(...ONE_WIRE, low));
    expect(streams.L).toMatchObject({ cycleUs: 2350, responseUs: null, meetsDeadline: null });
    expect(streams.X.responseUs).toBe(10_000 + 2350 + 480);
    expect(meetsDeadlines).toBe(true);
  });

  test("one plain wire gets the standard's parameters", () => {
    const { safe } = plan(small(...ONE_WIRE, "timing=null", "media.wire.baud=1.5M")).media.wire;
    expect(safe).toMatchObject({ tid1Bits: 37, tid2Bits: 150, slotBits: 300 });
  });
});

test("a missed deadline names what contributes most", () => {
  const { streams, meetsDeadlines } = plan(small("streams.X.deadline=10ms"));
  expect(meetsDeadlines).toBe(false);
  expect(streams.X.contributions[0]).toEqual({ cause: "target-rotation", us: 10_000 });
  expect(streams.X.contributions.reduce((sum, { us }) => sum + us, 0)).toBeCloseTo(streams.X.responseUs);
});

describe("warnings", () => {
  test("none for a sound network", () => expect(codes(example("usb-repeaters"))).toEqual([]));

  test("a slot beyond a PLC's limit", () => {
    const { warnings } = plan(example("usb-repeaters", "media.rs485.baud=1.5M"));
    expect(warnings).toEqual([{ code: "plc-limit", message: expect.stringMatching(/slot time on rs485 .* 16383/) }]);
  });

  test.each([
    ["setting-too-short", () => small("bus.slot=200bit")],
    ["setting-too-short", () => small("bus.tid1=100bit")],
    ["setting-too-short", () => example("case-study-2", "bus.targetRotation=100us")],
    ["response-over-period", () => small("streams.X.period=5ms", "streams.X.deadline=1s")],
    ["safe-response-over-deadline", () => small(`streams.X.deadline=${plan(small()).streams.X.responseUs}us`)],
    ["mobility-period", () => example("mobile-crane", "mobility.period=500us")],
    ["no-mobility", () => example("mobile-crane", "mobility=null")],
  ])("%s", (code, make) => {
    expect(codes(make())).toContain(code);
    expect([...codes(small()), ...codes(example("mobile-crane"))]).not.toContain(code);
  });

  test("two streams that a bridge cannot tell apart", () => {
    const twins = (length) => example("bridge-study", "streams.M2-S6.to=S3", `streams.*.request=${length}`);
    expect(codes(twins(6))).toContain("alike-requests");
    expect(codes(twins(10))).not.toContain("alike-requests");
  });

  test("an abort timer shorter than its bridge's share", () => {
    expect(codes(example("bridge-study"))).toContain("abort-too-short");
    expect(codes(example("bridge-study", "bridges.*.abort=null"))).not.toContain("abort-too-short");
  });

  test("an abort timer shorter than the period, with which no transaction ever ends", () => {
    const network = example("bridge-study", "streams.M1-S5.period=40ms");
    expect(plan(network).warnings).toContainEqual({
      code: "abort-below-period",
      message: expect.stringContaining("abort of B2 is 33ms, so every reply for M1-S5 expires"),
    });
    expect(simulate(network, { durationUs: 150_000, seed: 1 }).streams["M1-S5"].response.count).toBe(0);
    expect(codes(example("bridge-study"))).not.toContain("abort-below-period");
  });

  test("a stream whose every repeat can meet a mobility procedure", () => {
    const repeatingEvery = (period) => example("bridge-study", "bridges.*.abort=1s", `streams.M2-S6.period=${period}`);
    expect(plan(repeatingEvery("200ms")).warnings).toContainEqual({
      code: "mobility-period",
      message: expect.stringContaining("every try of M2-S6 can meet"),
    });
    expect(codes(repeatingEvery("8ms"))).not.toContain("mobility-period");
  });
});

describe("the bridges' mobility procedure", () => {
  const mobilityUs = ({ contributions }) => contributions.find(({ cause }) => cause === "mobility").us;

  test("delays a crossing stream about as long as in the published study, where that is 45 to 69 ms", () => {
    const { streams } = plan(example("bridge-study"));
    for (const name of ["M1-S5", "M2-S3", "M2-S6", "M3-S4", "M3-S6", "M3-S3", "M4-S6"]) {
      expect(mobilityUs(streams[name])).toBeGreaterThan(40_000);
      expect(mobilityUs(streams[name])).toBeLessThan(75_000);
    }
  });

  test("counts once for each free interval that the safe response needs", () => {
    const ring = { highCycles: () => 1, targetRotationUs: 200, tokenCycleUs: () => 200 };
    const journey = { own: { ring, cycleUs: { published: 0, safe: 0 } }, relayed: [], bridges: [] };
    const blockedUs = (method) =>
      mobilityUs({ contributions: responseOf({}, journey, method, { blockedUs: 120, periodUs: 200 }) });
    // 200 us of work fit into three intervals of 80.
    expect([blockedUs("published"), blockedUs("safe")]).toEqual([120, 360]);
  });
});

describe("settings", () => {
  test("a station's own values override its domain's, those the file's, and those the safe ones", () => {
    const network = small("bus.retries=1", "bus.gapFactor=7", "domains.A.bus.retries=2", "stations.M1.bus.slot=9ms");
    const { tid1Bits, tid2Bits } = plan(network).media.wire.safe;
    const parameters = networkSettings(network).parameters(network.stations[0]);
    expect(parameters).toMatchObject({
      slotBits: 9000,
      retries: 2,
      gapFactor: 7,
      targetRotationBits: 10_000,
      tid1Bits,
      tid2Bits,
    });
  });

  test("shorter idle times that still bound the queues are covered by the safe slot", () => {
    const busy = ["streams.*.period=40ms", "streams.panel.request+streams.panel.response=64", "timing.relayDelay=3ms"];
    const network = example("usb-repeaters", "bus.tid1+bus.tid2=70bit", ...busy);
    expect(codes(network)).not.toContain("setting-too-short");
    const result = simulate(network, { durationUs: 5e6, seed: 1 });
    expect(result).toMatchObject({ retries: 0, collisions: 0, tokenLosses: 0 });
    expect(result.repeaters.far.longestWaitUs).toBeGreaterThan(1000);
  });

  test("with the safe TTR, every high-priority stream goes out within one rotation", () => {
    const network = example("case-study-2", "bus.targetRotation=null", "streams.*.period=150ms");
    const [{ safe }] = Object.values(plan(network).rings);
    for (const { response } of Object.values(simulate(network, { durationUs: 3e6, seed: 1 }).streams)) {
      expect(response.count).toBeGreaterThanOrEqual(19);
      expect(response.maxUs).toBeLessThan(safe.targetRotationUs);
    }
  });
});

test("on any tree of repeaters, no safe value is below the published one", () => {
  const medium = fc.record({
    kind: fc.constant("radio"),
    baud: fc.constantFrom(19_200, 187_500, 1e6, 1.5e6, 12e6),
    headBits: fc.nat(300),
    tailBits: fc.nat(60),
    charBits: fc.integer({ min: 8, max: 12 }),
  });
  const relay = fc.constantFrom("cut-through", "store-and-forward");
  const domain = fc.record({
    medium: fc.nat(2),
    parent: fc.nat(),
    relay,
    delay: fc.nat(200),
    base: fc.boolean(),
    master: fc.boolean(),
  });
  const lengths = fc.record({ min: fc.integer({ min: 1, max: 12 }), max: fc.integer({ min: 12, max: 255 }) });
  const check = (media, domains, frameLength) => {
    const each = (prefix, make, from = 0) =>
      Object.fromEntries(domains.map((d, i) => [`${prefix}${i}`, make(d, i)]).slice(from));
    const source = {
      version: 1,
      media: { ...media },
      timing: { frameLength },
      domains: each("D", (d, i) => ({ medium: d.medium, base: d.base && i > 0 ? `R${i}` : undefined })),
      repeaters: each(
        "R",
        (d, i) => ({
          between: [`D${d.parent % i}`, `D${i}`],
          relay: d.relay,
          relayDelay: { min: "0us", max: `${d.delay}us` },
        }),
        1,
      ),
      stations: each("N", (d, i) => ({ role: d.master || i === 0 ? "master" : "slave", address: i, domain: `D${i}` })),
      streams: each(
        "S",
        (_, i) => ({ from: "N0", to: `N${i}`, request: 6, response: frameLength.max, period: "1s" }),
        1,
      ),
    };
    const result = plan(parseNetwork(JSON.stringify(source)));
    for (const { safe, ...published } of [...Object.values(result.media), ...Object.values(result.streams)]) {
      for (const key of Object.keys(safe).filter((name) => name in published))
        expect(safe[key]).toBeGreaterThanOrEqual(published[key]);
    }
  };
  fc.assert(
    fc.property(fc.tuple(medium, medium, medium), fc.array(domain, { minLength: 2, maxLength: 7 }), lengths, check),
    fuzzOptions(60),
  );
});
