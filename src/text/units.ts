import { ProfibusError } from "../errors.js";

/** A time with its unit: `25us`, `8ms`, `1.5s`, `10min` or, where a bit rate is known, `100bit`. */
export type Time = string;

/** A bit rate: `187500`, `"187.5k"` or `"1.5M"`. */
export type Rate = number | string;

const NUMBER = String.raw`(\d+(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)`;
const TIME = new RegExp(`^${NUMBER} ?(ns|us|µs|μs|ms|s|min|h|bits?)$`, "i");
const RATE = new RegExp(`^${NUMBER} ?([km]?)(?:bit/s|bps|baud|bd)?$`, "i");
const MICROSECONDS: Record<string, number> = { ns: 1e-3, us: 1, µs: 1, μs: 1, ms: 1e3, s: 1e6, min: 6e7, h: 3.6e9 };

/** Converts a time to microseconds. `baud` gives `bit` its meaning. */
export function parseTime(text: Time, baud?: number): number {
  const [, digits, unit] = TIME.exec(String(text).trim()) ?? [];
  const value = Number(digits);
  if (unit === undefined || !Number.isFinite(value)) {
    throw new ProfibusError(
      "invalid-argument",
      `"${text}" is not a time: give a unit, as in 25us, 8ms, 1.5s or 100bit`,
    );
  }
  const scale = MICROSECONDS[unit.toLowerCase()];
  if (scale !== undefined) return value * scale;
  if (baud === undefined) {
    throw new ProfibusError("invalid-argument", `"${text}" needs a bit rate, and none applies here: use us, ms or s`);
  }
  return bitsToUs(value, baud);
}

/** Converts a rate to bits per second. */
export function parseRate(text: Rate): number {
  const [, digits, prefix = ""] = RATE.exec(String(text).trim()) ?? [];
  const rate = Math.round(Number(digits) * ({ k: 1e3, m: 1e6 }[prefix.toLowerCase()] ?? 1));
  if (rate > 0 && Number.isSafeInteger(rate)) return rate;
  throw new ProfibusError("invalid-argument", `"${text}" is not a bit rate: write it as 19200, 187.5k or 1.5M`);
}

export function bitsToUs(bits: number, baud: number): number {
  return (bits * 1e6) / baud;
}

/** The whole bit times that cover `us`. Rounding noise does not add a bit. */
export function usToBits(us: number, baud: number): number {
  return Math.max(0, Math.ceil((us * baud) / 1e6 - 1e-6));
}

/** A time for people, which `parseTime` reads back. */
export function formatTime(us: number): string {
  const [value, unit] = Math.abs(us) >= 1e6 ? [us / 1e6, "s"] : Math.abs(us) >= 1e3 ? [us / 1e3, "ms"] : [us, "us"];
  return `${Number(value.toPrecision(4))}${unit}`;
}

export function formatRate(baud: number): string {
  return baud >= 1e6 ? `${baud / 1e6}M` : baud >= 1e3 ? `${baud / 1e3}k` : `${baud}`;
}
