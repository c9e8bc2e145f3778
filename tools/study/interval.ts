/** Student's t for 95 % on both sides, by degrees of freedom from 1. */
const STUDENT = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];
const NORMAL = 1.959964;

/** Beyond the table, the Cornish-Fisher expansion is right to three decimals. */
export function studentQuantile(freedom: number): number {
  const z = NORMAL;
  const terms = [
    z,
    (z ** 3 + z) / 4,
    (5 * z ** 5 + 16 * z ** 3 + 3 * z) / 96,
    (3 * z ** 7 + 19 * z ** 5 + 17 * z ** 3 - 15 * z) / 384,
  ];
  return STUDENT[freedom - 1] ?? terms.reduce((sum, term, power) => sum + term / freedom ** power, 0);
}

/** One figure over independent runs. Samples within a run depend on each other, so only whole runs give an interval. */
export class RunSamples {
  #count = 0;
  #mean = 0;
  #squares = 0;

  add(value: number): void {
    const step = value - this.#mean;
    this.#mean += step / ++this.#count;
    this.#squares += step * (value - this.#mean);
  }

  /** The 95 % confidence interval of the mean, cut at 0, which needs two runs. */
  interval(): [low: number, high: number] | null {
    const count = this.#count;
    if (count < 2) return null;
    const half = studentQuantile(count - 1) * Math.sqrt(this.#squares / (count - 1) / count);
    return [Math.max(0, this.#mean - half), this.#mean + half];
  }
}
