import type { Medium } from "../../src/phl/medium.js";

/**
 * From the start of a frame on one medium to the earliest start of its copy on another. The repeater needs the first
 * character and the length, and must not run out of characters, since a frame has no gaps.
 */
export function cutThroughStartUs(from: Medium, to: Medium, length: number, delayUs: number): number {
  const inBitUs = 1e6 / from.baud;
  const outBitUs = 1e6 / to.baud;
  const firstUs = Math.max(from.headBits + from.charBits, from.lengthKnownBits) * inBitUs;
  const lastInUs = (from.headBits + length * from.charBits) * inBitUs;
  const lastOutUs = (to.headBits + (length - 1) * to.charBits) * outBitUs;
  // The published rule counts on the relay delay to cover two characters. On a slow medium it does not.
  const publishedUs = Math.max(firstUs, lastInUs - lastOutUs - 2 * to.charBits * outBitUs) + delayUs;
  return Math.max(publishedUs, lastInUs - lastOutUs);
}
