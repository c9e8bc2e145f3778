import fc from "fast-check";
import { expect, test } from "vitest";
import { fuzzOptions } from "../../support/fuzz.js";
import { brokenPromises, randomNetwork } from "./random-network.js";

test("random repeater networks keep every promise of the planner's safe settings", () => {
  let handoffs = 0;
  const property = fc.property(fc.noShrink(fc.noBias(fc.nat())), (seed) => {
    const { source, durationUs } = randomNetwork(seed);
    const { broken, result } = brokenPromises(source, durationUs, seed);
    handoffs += result.handoffs;
    expect(broken, JSON.stringify(source)).toEqual([]);
  });
  fc.assert(property, fuzzOptions(80));
  expect(handoffs).toBeGreaterThan(0);
});

test("the same networks break them with half the slot time", () => {
  const spoilt = Array.from({ length: 10 }, (_, seed) => {
    const { source, durationUs } = randomNetwork(seed);
    const [{ safe }] = Object.values(brokenPromises(source, 1, seed).bounds.rings);
    source.bus.slot = `${safe.slotUs / 2}us`;
    return brokenPromises(source, durationUs, seed).broken.length > 0;
  });
  expect(spoilt).toContain(true);
});
