import { distance } from "fastest-levenshtein";
import { ProfibusError } from "../errors.js";
import { nearest } from "./nearest.js";

/** Options of these names are switches wherever they occur. The text "false", as from the environment, would be on. */
const SWITCHES = new Set([
  ...["listen", "portable", "rs485", "insecure", "onlyMaster", "urgent", "once", "variableLength"],
  ...["dpv1", "sync", "unsync", "freeze", "unfreeze", "failSafe", "manualAcknowledge", "lock"],
  ...["loopback", "addressChange", "writable", "fault", "static", "drop", "duplicate"],
]);

const refusal = (message: string): ProfibusError => new ProfibusError("invalid-argument", message);

/** The keys of a type, given as a record so that the compiler keeps the list complete. */
export function keysOf<Options>(all: Record<keyof Options, true>): readonly string[] {
  return Object.keys(all);
}

/** A list, a Map or a promise has no keys to object to, and would pass for empty options. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

/** A misspelt key would otherwise be ignored: `group` for `groups` would send a command to every slave. */
export function checkKeys(what: string, given: object, known: readonly string[]): void {
  if (!isRecord(given)) throw refusal(`${what} must be an object with some of ${known.join(", ")}`);
  for (const [key, value] of Object.entries(given)) {
    if (!known.includes(key)) throw refusal(`${what} has no key "${key}"${remedy(key, known)}`);
    if (SWITCHES.has(key) && value !== undefined && typeof value !== "boolean") {
      throw refusal(`${key} must be true or false, and not a value of type ${typeof value}`);
    }
  }
}

export function checkList(what: string, given: readonly unknown[]): void {
  if (!Array.isArray(given)) throw refusal(`${what} must be a list: put it in [ ]`);
}

function remedy(key: string, known: readonly string[]): string {
  const lower = key.toLowerCase();
  const isNear = (name: string): boolean =>
    name.includes(lower) || lower.startsWith(name) || distance(lower, name) <= Math.ceil(lower.length / 2);
  const [best] = nearest(
    key,
    known.filter((name) => isNear(name.toLowerCase())),
  );
  return best === undefined ? `: it takes ${known.join(", ")}` : `; did you mean "${best}"?`;
}
