const WINDOW = 32;

/** Admits each sequence number once, and only in rising order. Numbers start at 1. */
export class SequenceGuard {
  #highest = 0;
  /** Bit n is set if `highest - n` has come. It only tells a duplicate from a straggler: both are refused. */
  #seen = 1;

  /** How many numbers were skipped to reach this one, or why it is refused. */
  admit(sequence: number): number | "duplicate" | "reordered" {
    const ahead = sequence - this.#highest;
    if (ahead > 0) {
      this.#seen = ahead < WINDOW ? (this.#seen << ahead) | 1 : 1;
      this.#highest = sequence;
      return ahead - 1;
    }
    if (-ahead >= WINDOW) return "reordered";
    const bit = 1 << -ahead;
    const known = (this.#seen & bit) !== 0;
    this.#seen |= bit;
    return known ? "duplicate" : "reordered";
  }
}

/** How fast two clocks may run apart: far more than crystals do, and as much as NTP ever slews one. */
const MAX_DRIFT = 500e-6;

/**
 * Tells how much longer a datagram took than the quickest recent one. The two clocks have an unknown offset, which
 * cancels out. The record fades at the rate at which they could drift, so drift never looks like delay.
 */
export class TransitGauge {
  #quickestUs = Number.POSITIVE_INFINITY;
  #updatedUs = 0;

  excessUs(sentUs: number, nowUs: number): number {
    const transitUs = nowUs - sentUs;
    this.#quickestUs = Math.min(transitUs, this.#quickestUs + (nowUs - this.#updatedUs) * MAX_DRIFT);
    this.#updatedUs = nowUs;
    return transitUs - this.#quickestUs;
  }
}
