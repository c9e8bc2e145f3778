import { SD1_LENGTH } from "../../src/fdl/frame-format.js";
import { busParameters } from "../../src/fdl/parameters.js";
import { frameDurationUs, type Medium } from "../../src/phl/medium.js";
import { bitsToUs, type Time } from "../../src/text/units.js";
import type { Sample } from "./probe.js";

export interface RoundTrip {
  readonly sent: number;
  readonly answered: number;
  readonly minUs: number;
  readonly medianUs: number;
  readonly maxUs: number;
}

export interface Advice {
  readonly roundTrip: RoundTrip;
  readonly slot: Time;
  readonly retries: number;
  /** Only if the adapter is slower than `--latency` allows for by default. */
  readonly latency: Time | undefined;
  /** The longest time that a round trip took beyond the wire's share. A reply of ours would be that late. */
  readonly turnaroundUs: number;
  /** The rates at which that is within the standard's max TSDR. */
  readonly slaveRates: readonly number[];
}

/** A short measurement does not see the scheduler's rare delays. */
const SCHEDULING_US = 8000;
const COVERED_LATENCY_US = 20_000;
/** Retries are advised until a cycle fails this seldom. */
const ACCEPTED_FAILURES = 1e-6;
const MOST_RETRIES = 7;
/** The first requests run code that is not compiled yet, at both ends. */
const WARM_UP = 3;

const wholeMs = (us: number): Time => `${Math.ceil(us / 1000)}ms`;

/** What follows from `sent` status requests, of which `samples`, at least one, were answered. */
export function advise(samples: readonly Sample[], sent: number, medium: Medium, rates: readonly number[]): Advice {
  const standard = busParameters(medium.baud);
  const frameUs = frameDurationUs(medium, SD1_LENGTH);
  const sorted = samples.map(({ lastByteUs }) => lastByteUs).sort((a, b) => a - b);
  const medianUs = sorted[sorted.length >> 1] as number;
  const longestWaitUs = Math.max(0, ...samples.map(({ firstByteUs }) => firstByteUs - frameUs));
  // A station may take longer over data than over its status, up to max TSDR.
  const slotUs = 2 * longestWaitUs + bitsToUs(standard.maxResponseBits, medium.baud) + SCHEDULING_US;

  const lost = 1 - samples.length / sent;
  const needed = lost === 0 ? 0 : Math.ceil(Math.log(ACCEPTED_FAILURES) / Math.log(lost)) - 1;

  const wireUs = medium.kind === "radio" ? 0 : 2 * frameUs + bitsToUs(standard.minResponseBits, medium.baud);
  const warm = samples.slice(samples.length > 2 * WARM_UP ? WARM_UP : 0);
  const warmUs = Math.max(...warm.map(({ lastByteUs }) => lastByteUs));
  // An unpaced pseudo-terminal takes no wire time, so all of its round trip is overhead.
  const turnaroundUs = medianUs < wireUs ? warmUs : Math.max(0, warmUs - wireUs);
  const usualUs = medianUs - wireUs;
  return {
    roundTrip: {
      sent,
      answered: samples.length,
      minUs: Math.round(sorted[0] as number),
      medianUs: Math.round(medianUs),
      maxUs: Math.round(sorted.at(-1) as number),
    },
    slot: wholeMs(Math.max(slotUs, bitsToUs(standard.slotBits, medium.baud))),
    retries: Math.min(Math.max(2, standard.retries, needed), MOST_RETRIES),
    latency: medium.kind === "rs485" && usualUs > COVERED_LATENCY_US ? wholeMs(usualUs) : undefined,
    turnaroundUs: Math.round(turnaroundUs),
    slaveRates: rates.filter((rate) => turnaroundUs <= bitsToUs(busParameters(rate).maxResponseBits, rate)),
  };
}
