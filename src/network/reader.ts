import { didYouMean } from "../text/nearest.js";
import { formatTime, parseTime } from "../text/units.js";
import type { Path, YamlFile } from "../text/yaml-file.js";
import { constant, type Distribution, EXPONENTIAL_CUT_MEANS, NORMAL_CUT_DEVIATIONS, uniform } from "./distribution.js";
import type { Drawn, NetworkSource } from "./schema.js";

export type NetworkFile = YamlFile<NetworkSource>;

/** The model while its references are being tied. */
export type Draft<Part> = { -readonly [Key in keyof Part]: Part[Key] };

export interface Range {
  readonly min: number;
  readonly max: number;
}

export const ANY_TIME: Range = { min: 0, max: 3.6e9 * 24 * 365 };
/** For what recurs: a period of nothing would never let time pass. */
export const POSITIVE_TIME: Range = { ...ANY_TIME, min: 1 };
/** For what happens within one message cycle. */
export const SHORT_TIME: Range = { min: 0, max: 1e7 };

/** The entry of a section that a name refers to. */
export function find<Entry>(
  file: NetworkFile,
  path: Path,
  name: string,
  kind: string,
  known: Map<string, Entry>,
): Entry {
  const found = known.get(name);
  if (found !== undefined) return found;
  throw file.error(path, `no ${kind} is named "${name}"${didYouMean(name, known.keys(), 2) || ": define it"}`);
}

export function readTime(file: NetworkFile, path: Path, text: string, range: Range, baud?: number): number {
  const us = file.at(path, () => parseTime(text, baud));
  if (us >= range.min && us <= range.max) return us;
  const bound = us < range.min ? `at least ${formatTime(range.min)}` : `at most ${formatTime(range.max)}`;
  throw file.error(path, `must be ${bound}, not ${text}`);
}

export function readDrawnTime(file: NetworkFile, path: Path, value: Drawn<string>, range: Range, baud?: number) {
  return readDrawn(file, path, value, range, (text, at, within) => readTime(file, at, text, within, baud));
}

export function readDrawn<Value extends string | number>(
  file: NetworkFile,
  path: Path,
  value: Drawn<Value>,
  range: Range,
  read: (value: Value, path: Path, range: Range) => number,
): Distribution {
  if (typeof value !== "object") return constant(read(value, path, range));
  const part = (key: keyof typeof value, within = range) => read(value[key] as Value, [...path, key], within);
  const form = Object.keys(value).sort().join(" ");
  if (form === "max min" || form === "max min mode") {
    const [min, max] = [part("min"), part("max")];
    if (min > max) throw file.error(path, "min is above max: swap them");
    if (form === "max min") return uniform(min, max);
    const mode = part("mode");
    if (mode < min || mode > max) throw file.error([...path, "mode"], "must lie from min to max");
    return { kind: "triangular", min, mode, max, mean: (min + mode + max) / 3 };
  }
  if (form === "deviation mean") {
    const [mean, deviation] = [part("mean"), part("deviation", { ...range, min: 0 })];
    const reach = NORMAL_CUT_DEVIATIONS * deviation;
    const [min, max] = [Math.max(range.min, mean - reach), Math.min(range.max, mean + reach)];
    return { kind: "normal", min, max, mean, deviation };
  }
  if (form === "mean") {
    const mean = part("mean");
    return { kind: "exponential", min: range.min, max: Math.min(range.max, EXPONENTIAL_CUT_MEANS * mean), mean };
  }
  throw file.error(path, "this is no distribution: give {min, max}, {min, mode, max}, {mean, deviation} or {mean}");
}
