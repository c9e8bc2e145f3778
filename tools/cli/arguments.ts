import { checkInteger, messageOf, ProfibusError } from "../../src/errors.js";
import { parseTime } from "../../src/text/units.js";

/** Wraps the parser of an option's value so that its error names the option. */
export function named<T>(option: string, parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new ProfibusError("invalid-argument", `${option}: ${messageOf(error)}`);
    }
  };
}

/** A parser for a decimal or `0x` whole number from `min` to `max`. */
export function integer(option: string, min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^(-?\d+|0x[0-9a-f]+)$/i.test(text)) return checkInteger(option, Number(text), min, max);
    throw new ProfibusError(
      "invalid-argument",
      `${option} must be a whole number from ${min} to ${max}, not "${text}"`,
    );
  };
}

/** A parser for a share from 0 to 1, which may be written in per cent. */
export function share(option: string): (text: string) => number {
  return (text) => {
    const [, digits, percent] = /^(\d+\.?\d*(?:e-\d+)?|\.\d+) ?(%?)$/i.exec(text) ?? [];
    const value = Number(digits) / (percent ? 100 : 1);
    if (value <= 1) return value;
    const message = `${option} must be a share from 0 to 1, such as 0.05 or 5%, not "${text}"`;
    throw new ProfibusError("invalid-argument", message);
  };
}

/** Checks a time and keeps its text, since what a bit is worth is known only later. */
export function timeText(option: string): (text: string) => string {
  return named(option, (text) => {
    parseTime(text, 1);
    return text;
  });
}

/** A parser for one word out of a few. */
export function oneOf<const T extends string>(option: string, words: readonly T[]): (text: string) => T {
  return (text) => {
    const word = words.find((candidate) => candidate === text.toLowerCase());
    if (word !== undefined) return word;
    throw new ProfibusError("invalid-argument", `${option} must be one of ${words.join(", ")}, not "${text}"`);
  };
}

/** A parser for an option that may be repeated. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}
