import type { Domain, RelayMode } from "../network/model.js";
import type { Route, Step } from "../network/topology.js";
import { frameDurationUs, type Medium } from "../phl/medium.js";
import { bitsToUs } from "../text/units.js";

/** From the start of a frame on one medium until a repeater may start it on the next, without its own delay. */
export type RelayStart = (from: Medium, to: Medium, length: number, mode: RelayMode) => number;

const charactersUs = (medium: Medium, count: number) =>
  bitsToUs(medium.headBits + count * medium.charBits, medium.baud);

/** The published rule: the first character is in, the length is known, and the frame will go out without a gap. */
export const publishedStart: RelayStart = (from, to, length, mode) =>
  mode === "store-and-forward"
    ? frameDurationUs(from, length)
    : Math.max(
        charactersUs(from, 1),
        bitsToUs(from.lengthKnownBits, from.baud),
        charactersUs(from, length) - charactersUs(to, length + 1),
      );

/** The soonest start with which the last character is in before it must go out. The published rule is two sooner. */
export const causalStartUs = (from: Medium, to: Medium, length: number): number =>
  charactersUs(from, length) - charactersUs(to, length - 1);

export const safeStart: RelayStart = (from, to, length, mode) =>
  Math.max(publishedStart(from, to, length, mode), causalStartUs(from, to, length));

/** The longest that a cell which is a datagram link holds a frame back. */
export const lagUs = (domain: Domain): number => domain.delayUs + domain.jitterUs;

export function hopUs({ link, from, to }: Step, length: number): number {
  return publishedStart(from.medium, to.medium, length, link.relay) + link.delayUs.max + lagUs(from);
}

/** From the start of a frame in a route's first domain to its start in the last, when it never queues. */
export function relayUs(route: Route, length: number): number {
  let sum = lagUs(route.last);
  for (const step of route.steps) sum += hopUs(step, length);
  return sum;
}
