import { checkInteger, messageOf, ProfibusError } from "../../src/errors.js";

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
