import { expect, test } from "vitest";
import { busParameters, checkStandardRate, resolveSettings, timingOf } from "../../../src/fdl/parameters.js";

test.each([
  [9_600, 100, 37, 60, 1],
  [19_200, 100, 37, 60, 1],
  [45_450, 640, 225, 400, 1],
  [93_750, 100, 37, 60, 1],
  [187_500, 100, 37, 60, 1],
  [500_000, 200, 37, 100, 1],
  [1_500_000, 300, 37, 150, 1],
  [3_000_000, 400, 46, 250, 2],
  [6_000_000, 600, 57, 450, 3],
  [12_000_000, 1000, 76, 800, 4],
])("at %i bit/s: TSL %i, TID1 %i, TID2 %i, %i retries", (baud, slotBits, tid1Bits, tid2Bits, retries) => {
  expect(busParameters(checkStandardRate(baud))).toMatchObject({ slotBits, tid1Bits, tid2Bits, retries, hsa: 126 });
});

test.each([
  [{ slot: "70bit" }, /slot \(TSL\) of 70 bits does not cover maxResponse.*71bit/],
  [{ tid1: "95bit" }, /does not cover tid1/],
  [{ tid2: "32bit" }, /tid2/],
  [{ minResponse: "10bit" }, /minResponse/],
  [{ minResponse: "61bit" }, /maxResponse/],
  [{ guard: "201bit" }, /guard/],
  [{ hsa: 127 }, /hsa/],
  [{ retries: -1 }, /retries/],
  [{ gapFactor: 0 }, /gapFactor/],
  [{ slot: "30" }, /give a unit/],
])("%o is refused by name", (settings, message) => {
  expect(() => resolveSettings(19_200, settings)).toThrow(message);
});

test("a rate that no device has is refused, with those that they have", () => {
  expect(() => checkStandardRate(115_200)).toThrow(/93.75k, 187.5k/);
});

test("later layers win, times round up to bits, and TTO grows with the address", () => {
  const parameters = resolveSettings(19_200, { slot: "1s", retries: 3 }, { slot: "30.01ms", retries: undefined });
  expect(parameters).toMatchObject({ slotBits: 577, retries: 3 });
  expect(timingOf(busParameters(500_000), 7).tokenTimeoutUs).toBe(20 * 400);
});
