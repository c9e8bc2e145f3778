import { ProfibusError } from "../errors.js";
import { didYouMean } from "./nearest.js";

/** The keys of a type, given as a record so that the compiler keeps the list complete. */
export function keysOf<Options>(all: Record<keyof Options, true>): readonly string[] {
  return Object.keys(all);
}

/** A misspelt key would otherwise be ignored: `group` for `groups` would send a command to every slave. */
export function checkKeys(what: string, given: object, known: readonly string[]): void {
  if (typeof given !== "object" || given === null) {
    throw new ProfibusError("invalid-argument", `${what} must be an object with some of ${known.join(", ")}`);
  }
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw new ProfibusError("invalid-argument", `${what} has no key "${unknown}"${didYouMean(unknown, known, 1)}`);
}
