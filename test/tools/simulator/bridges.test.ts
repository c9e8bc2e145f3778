import fc from "fast-check";
import { describe, expect, test } from "vitest";
// The build runs several times as fast as the sources do under the test runner.
import { simulate } from "#dist/tools/simulator/simulate.js";
import { plan } from "../../../src/planning/plan.js";
import { meanOf } from "../../../tools/simulator/histogram.js";
import { exampleNetwork, networkOf } from "../../support/bridged.js";
import { fuzzOptions } from "../../support/fuzz.js";

const study = (seconds, ...set) =>
  simulate(exampleNetwork("bridge-study", set), { durationUs: seconds * 1e6, seed: 1 });

function expectWithinBounds(network, result) {
  for (const [name, { safe }] of Object.entries(plan(network).streams)) {
    const { response, failed } = result.streams[name];
    expect({ name, failed, answered: response.count > 0 }).toEqual({ name, failed: 0, answered: true });
    expect(response.maxUs, name).toBeLessThanOrEqual(safe.responseUs);
  }
}

describe("bridge-study.yaml", () => {
  test("runs 120 s without a missed deadline or a failed procedure, inside the planner's bounds", () => {
    const result = study(120);
    expect(result).toMatchObject({ collisions: 0, tokenLosses: 0, mobility: { started: 600, failed: 0 } });
    expect(Object.values(result.streams).map(({ missed }) => missed)).toEqual(Array(9).fill(0));
    expectWithinBounds(exampleNetwork("bridge-study"), result);
    // Each stays for 5 and 10, 12 and 6, and 7 and 8 periods in turn.
    expect(result.mobiles).toMatchObject({ M3: { handoffs: 79 }, M4: { handoffs: 66 }, S6: { handoffs: 79 } });
    expect(meanOf(result.streams["M1-S1"].response)).toBeLessThan(1000);
    expect(Math.abs(meanOf(result.streams["M2-S3"].response) / 10_020 - 1)).toBeLessThan(0.2);
  });

  test("retries only for handoffs: twice to a master that has left, and once to the one after it", () => {
    const staying = (...names) => names.map((name) => `stations.${name}.stay=[1000, 1]`);
    expect(study(2, ...staying("M3", "M4", "S6"))).toMatchObject({ handoffs: 0, retries: 0 });
    // M3 leaves D1, where it was alone with M8; M4 leaves D3, where the token then goes from M10 to M9.
    expect(study(2, ...staying("M4", "S6"))).toMatchObject({ handoffs: 1, retries: 2 });
    expect(study(3, ...staying("M3", "S6"))).toMatchObject({ handoffs: 1, retries: 3 });
  });

  test("keeps a radio fault away from the wired domains, and counts the procedures that it spoils", () => {
    const { streams, mobility } = study(2, "faults=[{at: 500ms, for: 500ms, domain: D3}]");
    expect(streams["M1-S1"].missed).toBe(0);
    expect(streams["M2-S3"].missed).toBe(1);
    expect(streams["M2-S3"].response.count).toBeGreaterThan(80);
    expect(mobility).toEqual({ started: 10, failed: 2 });
  });

  test.each(["bridge: B2", "bridge: B3", "station: M9"])("recovers from a power cut of %s", (target) => {
    const { streams, bridges } = study(2, `faults=[{at: 500ms, for: 300ms, ${target}}]`);
    expect(streams["M2-S3"].missed).toBe(1);
    for (const { response } of Object.values(streams)) expect(response.count).toBeGreaterThan(70);
    expect(bridges.B3.opened).toBeGreaterThan(200);
  });

  test("answers at the first request in proxy mode, through the mobility procedure too", () => {
    const { streams, mobility, collisions } = study(2, "bridges.*.mode=proxy", "bridges.*.maxAge=100ms");
    expect({ collisions, failed: mobility.failed }).toEqual({ collisions: 0, failed: 0 });
    expect(meanOf(streams["M2-S3"].response)).toBeLessThan(3000);
    expect(Object.values(streams).map(({ missed }) => missed)).toEqual(Array(9).fill(0));
  });
});

const MEDIA = {
  fast: { kind: "rs485", baud: "1.5M" },
  slow: { kind: "rs485", baud: "500k" },
  air: { kind: "radio", baud: "2M", headBits: 32, tailBits: 0, charBits: 8, lengthKnownBits: 56 },
};

/** A tree of domains joined by bridges and repeaters, with nothing but the planner's settings. */
function treeOf({ links, streams, roaming }) {
  const file = { media: MEDIA, bus: { hsa: 20 }, domains: {}, bridges: {}, repeaters: {}, stations: {}, streams: {} };
  let address = 0;
  const cells = [];
  for (const [index, { medium, parent, bridge, base }] of [{ medium: "fast" }, ...links].entries()) {
    const [name, above] = [`D${index}`, `D${parent % index}`];
    file.domains[name] = { medium, ...(medium === "air" && (base || (!bridge && index > 1)) && { base: `L${index}` }) };
    if (medium === "air") cells.push(name);
    if (index > 0 && (bridge || index === 1)) {
      file.bridges[`L${index}`] = { masters: [`U${index}`, `V${index}`] };
      file.stations[`U${index}`] = { role: "master", address: ++address, domain: above };
      file.stations[`V${index}`] = { role: "master", address: ++address, domain: name };
    } else if (index > 0) file.repeaters[`L${index}`] = { between: [above, name] };
    file.stations[`M${index}`] = { role: "master", address: ++address, domain: name };
    file.stations[`S${index}`] = { role: "slave", address: 40 + index, domain: name };
  }
  if (roaming !== "" && cells.length > 1) {
    file.stations[`${roaming}${cells[0].slice(1)}`].roams = cells;
    file.mobility = { master: "U1", period: "700ms", beacon: "100us", beaconGap: "25us", channelSwitch: "100us" };
  }
  for (const [index, { from, to, ...stream }] of streams.entries()) {
    const count = links.length + 1;
    file.streams[`T${index}`] = { from: `M${from % count}`, to: `S${to % count}`, deadline: "100s", ...stream };
  }
  return file;
}

test("networks that mix bridges and repeaters keep to the planner's bounds with its settings", () => {
  const link = fc.record({
    medium: fc.constantFrom("air", "fast", "slow", "air"),
    parent: fc.nat(3),
    bridge: fc.constantFrom(true, true, false),
    base: fc.boolean(),
  });
  const length = fc.constantFrom(10, 20, 60, 255);
  const period = fc.constantFrom("90ms", "130ms");
  const stream = fc.record({ from: fc.nat(4), to: fc.nat(4), request: length, response: length, period });
  const shape = fc.record({
    links: fc.array(link, { minLength: 1, maxLength: 4 }),
    streams: fc.array(stream, { minLength: 1, maxLength: 5 }),
    roaming: fc.constantFrom("M", "S", ""),
  });
  fc.assert(
    fc.property(shape.map(treeOf).map(JSON.stringify), (text) => {
      const network = networkOf(JSON.parse(text));
      const result = simulate(network, { durationUs: 2.5e6, seed: 1 });
      expect(result).toMatchObject({ formed: true, collisions: 0, tokenLosses: 0, mobility: { failed: 0 } });
      if (network.mobility) expect(result.handoffs).toBeGreaterThan(0);
      expectWithinBounds(network, result);
    }),
    fuzzOptions(12),
  );
});
