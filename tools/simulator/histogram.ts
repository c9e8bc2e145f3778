/** A distribution of times as plain data. Its size depends on their spread, not on their number. */
export interface Histogram {
  readonly count: number;
  /** These three are exact, and 0 while it is empty. */
  readonly sumUs: number;
  readonly minUs: number;
  readonly maxUs: number;
  /** The buckets that are not empty, by rising index. */
  readonly buckets: readonly (readonly [index: number, count: number])[];
}

/** Each bucket is 0.8 % wider than the one before. */
const BUCKETS_PER_E = 128;
/** Equal times differ by rounding, since they are differences of large ones. */
const NOISE_US = 1e-6;

/** The times that a bucket holds. The first takes everything from 0. */
export function bucketBounds(index: number): [fromUs: number, toUs: number] {
  return [index === 0 ? 0 : Math.exp(index / BUCKETS_PER_E), Math.exp((index + 1) / BUCKETS_PER_E)];
}

/** Collects times into a histogram. */
export class Recorder {
  #count = 0;
  #sumUs = 0;
  #minUs = Number.POSITIVE_INFINITY;
  #maxUs = 0;
  /** By bucket, up to the highest that was needed: 3,300 at most. */
  readonly #counts: number[] = [];
  /** An idle ring takes the same time again and again, so repeats are counted here and entered together. */
  #lastUs = Number.NaN;
  #repeats = 0;

  add(us: number): void {
    this.#count++;
    this.#sumUs += us;
    if (us < this.#minUs) this.#minUs = us;
    if (us > this.#maxUs) this.#maxUs = us;
    if (!(Math.abs(us - this.#lastUs) < NOISE_US)) {
      this.#enterRepeats();
      this.#lastUs = us;
    }
    this.#repeats++;
  }

  #enterRepeats(): void {
    if (this.#repeats === 0) return;
    const index = this.#lastUs > 1 ? (Math.log(this.#lastUs) * BUCKETS_PER_E) | 0 : 0;
    const counts = this.#counts;
    while (counts.length <= index) counts.push(0);
    counts[index] = (counts[index] as number) + this.#repeats;
    this.#repeats = 0;
  }

  histogram(): Histogram {
    this.#enterRepeats();
    const minUs = this.#count === 0 ? 0 : this.#minUs;
    const buckets = [...this.#counts.entries()].filter(([, count]) => count > 0);
    return { count: this.#count, sumUs: this.#sumUs, minUs, maxUs: this.#maxUs, buckets };
  }
}

export function meanOf({ count, sumUs }: Histogram): number {
  return count === 0 ? 0 : sumUs / count;
}

/** A time that this share of the samples does not exceed: the exact one, or up to one bucket more. */
export function percentileOf(histogram: Histogram, share: number): number {
  let left = share * histogram.count;
  for (const [index, count] of histogram.buckets) {
    left -= count;
    if (left <= 0) return Math.min(histogram.maxUs, bucketBounds(index)[1]);
  }
  return histogram.maxUs;
}

export function mergeHistograms(a: Histogram, b: Histogram): Histogram {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const counts = new Map(a.buckets);
  for (const [index, count] of b.buckets) counts.set(index, (counts.get(index) ?? 0) + count);
  return {
    count: a.count + b.count,
    sumUs: a.sumUs + b.sumUs,
    minUs: Math.min(a.minUs, b.minUs),
    maxUs: Math.max(a.maxUs, b.maxUs),
    buckets: [...counts].sort(([first], [second]) => first - second),
  };
}
