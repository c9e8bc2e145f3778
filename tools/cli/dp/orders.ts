import { ProfibusError } from "../../../src/errors.js";
import { didYouMean } from "../../../src/text/nearest.js";
import { integer } from "../arguments.js";

export interface Order {
  readonly name: string;
  /** What follows the name. */
  readonly words: readonly string[];
}

/** Splits a line of standard input after the slave's name, which may hold spaces. */
export function orderOf(line: string, names: readonly string[]): Order {
  const starts = (name: string): boolean => line.startsWith(name) && /^(\s|$)/.test(line.slice(name.length));
  const [name] = names.filter(starts).sort((a, b) => b.length - a.length);
  if (name !== undefined) return { name, words: line.slice(name.length).match(/\S+/g) ?? [] };
  const [first = ""] = line.split(/\s/, 1);
  throw new ProfibusError("invalid-argument", `no slave is named "${first.slice(0, 40)}"${didYouMean(first, names)}`);
}

/** Reads the words `SLOT INDEX`. */
export function placeOf([slot = "", index = ""]: readonly string[]): { slot: number; index: number } {
  return { slot: integer("the slot", 0, 254)(slot), index: integer("the index", 0, 255)(index) };
}
