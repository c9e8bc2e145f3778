import type { Random } from "../random.js";

/** A value that is constant or drawn anew each time. Every draw lies from `min` to `max`, which the planner relies on. */
export type Distribution = { readonly min: number; readonly max: number; readonly mean: number } & (
  | { readonly kind: "constant" | "uniform" | "exponential" }
  | { readonly kind: "triangular"; readonly mode: number }
  | { readonly kind: "normal"; readonly deviation: number }
);

/** A worst case needs an end, so the two endless distributions are cut where under 1 draw in 10,000 lies beyond. */
export const NORMAL_CUT_DEVIATIONS = 4;
export const EXPONENTIAL_CUT_MEANS = 10;

export function constant(value: number): Distribution {
  return { kind: "constant", min: value, max: value, mean: value };
}

export function uniform(min: number, max: number): Distribution {
  return { kind: "uniform", min, max, mean: (min + max) / 2 };
}

/** Draws a value. A constant takes nothing from `random`. */
export function sample(distribution: Distribution, random: Random): number {
  const { min, max, mean } = distribution;
  switch (distribution.kind) {
    case "constant":
      return min;
    case "uniform":
      return min + (max - min) * random();
    case "triangular": {
      const { mode } = distribution;
      const area = random() * (max - min);
      return area < mode - min
        ? min + Math.sqrt(area * (mode - min))
        : max - Math.sqrt((max - min - area) * (max - mode));
    }
    case "normal":
      return Math.min(max, Math.max(min, mean + distribution.deviation * standardNormal(random)));
    case "exponential":
      return Math.min(max, Math.max(min, -mean * Math.log(1 - random())));
  }
}

/** A draw with mean 0 and deviation 1 (Box-Muller). */
export function standardNormal(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}
