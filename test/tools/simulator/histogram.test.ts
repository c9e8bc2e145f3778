import fc from "fast-check";
import { expect, test } from "vitest";
import { meanOf, mergeHistograms, percentileOf, Recorder } from "../../../tools/simulator/histogram.js";
import { fuzzOptions } from "../../support/fuzz.js";

function histogramOf(samples) {
  const recorder = new Recorder();
  for (const us of samples) recorder.add(us);
  return recorder.histogram();
}

const samples = fc.array(fc.oneof(fc.constant(266), fc.integer({ min: 1, max: 1e9 })), { maxLength: 200 });

test("a percentile is never below the exact one, and under 1 % above it", () => {
  const property = fc.property(samples, fc.constantFrom(0.5, 0.9, 0.99, 1), (values, share) => {
    const exact = values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? 0;
    const found = percentileOf(histogramOf(values), share);
    expect(found).toBeGreaterThanOrEqual(exact);
    expect(found).toBeLessThanOrEqual(exact * 1.01);
  });
  fc.assert(property, fuzzOptions());
});

test("merging is the same as recording everything at once", () => {
  const property = fc.property(samples, samples, (a, b) => {
    expect(mergeHistograms(histogramOf(a), histogramOf(b))).toEqual(histogramOf([...a, ...b]));
  });
  fc.assert(property, fuzzOptions());
});

test("minimum, mean and maximum are exact", () => {
  const histogram = histogramOf([0, 10.5, 1000.5]);
  expect([histogram.minUs, meanOf(histogram), histogram.maxUs]).toEqual([0, 337, 1000.5]);
  expect(meanOf(histogramOf([]))).toBe(0);
});
