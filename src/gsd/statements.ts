import { MAX_DP_DATA } from "../dp/sap.js";

/** One logical line of a GSD file, as `keyword(index) = value`, without its comment and continuations. */
export interface Statement {
  readonly line: number;
  /** In lower case. Empty for a line of bare numbers. */
  readonly keyword: string;
  readonly index: string;
  readonly value: string;
}

export type Warn = (line: number | undefined, message: string) => void;

/** A statement that makes no sense. The reader notes it and goes on with the next one. */
export class Unreadable extends Error {}

/** The most values, texts or parameters in one list: more than the bits of a frame. */
export const MAX_LIST = 2000;

const HEAD = /^([\w.!]*)\s*(?:\(([^)]*)\))?\s*=?\s*/;
const NUMBER = String.raw`[+-]?(?:0x[0-9a-f]{1,16}|\d{1,20})`;
const WHOLE_NUMBER = new RegExp(`^${NUMBER}$`, "i");
const RANGE = new RegExp(String.raw`(${NUMBER})(?: ?(?:-|\.\.) ?(${NUMBER}))?(?: ?, ?| |$)`, "iy");
const STARTS_STATEMENT = /^\s*(?:[a-z_][\w.]*\s*[=(]|end[a-z_]*\s*$)/i;
const BARE_NUMBERS = /^(?:0x|\d[\dxa-f,\s]*$)/i;
const STARTS_HEX = /^\s*0x/i;

/** Cuts the lines after `first` into statements, up to the end of the file or the next `#` section. */
export function* statementsOf(lines: readonly string[], first: number, warn: Warn): Generator<Statement> {
  for (let at = first; at < lines.length; at++) {
    const line = at + 1;
    let part = readLine(lines[at] as string, false);
    let text = part.text;
    while (part.continued || (!part.inString && part.text.endsWith(","))) {
      const next = continuation(lines, at, part);
      if (next === undefined) break;
      at = next;
      const following = lines[at] as string;
      if (!part.inString && STARTS_HEX.test(following)) text += " ";
      part = readLine(following, part.inString);
      text += part.text;
    }
    if (part.inString) warn(line, "a closing quote is missing; the text ends with the line");
    text = text.trim();
    if (/^#profibus/i.test(text)) return;
    if (text !== "") yield statementOf(line, text);
  }
}

interface Part {
  readonly text: string;
  readonly inString: boolean;
  readonly continued: boolean;
}

/** A semicolon starts a comment unless it is in a string, so a backslash in a comment continues nothing. */
function readLine(line: string, startsInString: boolean): Part {
  let inString = startsInString;
  let end = 0;
  for (; end < line.length && (inString || line[end] !== ";"); end++) if (line[end] === '"') inString = !inString;
  const text = line.slice(0, end).trimEnd();
  const continued = text.endsWith("\\");
  return { text: continued ? text.slice(0, -1) : text, inString, continued };
}

/** The line on which a statement goes on. Files have both backslashes too many and backslashes too few. */
function continuation(lines: readonly string[], at: number, part: Part): number | undefined {
  if (part.inString) return at + 1 < lines.length ? at + 1 : undefined;
  for (let next = at + 1; next < lines.length; next++) {
    const { text, continued } = readLine(lines[next] as string, false);
    if (text === "" && !continued) continue;
    const direct = part.continued && next === at + 1;
    return (direct ? !STARTS_STATEMENT.test(text) : STARTS_HEX.test(text)) ? next : undefined;
  }
  return undefined;
}

export function statementOf(line: number, text: string): Statement {
  const [head = "", word = "", index = ""] = HEAD.exec(text) ?? [];
  if (BARE_NUMBERS.test(text)) return { line, keyword: "", index: "", value: text };
  return { line, keyword: word.toLowerCase() || "?", index: index.trim(), value: text.slice(head.length) };
}

/** Decimal, whatever zeros lead it, or hex after `0x`. Anything else gives `undefined`. */
export function toNumber(text: string): number | undefined {
  const word = text.trim();
  if (!WHOLE_NUMBER.test(word)) return undefined;
  const size = Number(word.replace(/^[+-]/, ""));
  return word.startsWith("-") ? 0 - size : size;
}

export function readNumber(text: string, min = 0, max = 0xffff_ffff): number {
  const value = toNumber(text);
  if (value !== undefined && value >= min && value <= max) return value;
  throw new Unreadable(`"${text.trim().slice(0, 40)}" is not a number from ${min} to ${max}`);
}

export function readBytes(text: string): Uint8Array {
  const words = text.split(/[\s,]+/).filter((word) => word !== "");
  if (words.length > MAX_DP_DATA) throw new Unreadable(`${words.length} bytes are more than a frame holds`);
  return Uint8Array.from(words, (word) => readNumber(word, 0, 255));
}

/** From `min` to `max`, both included. */
export interface Range {
  readonly min: number;
  readonly max: number;
}

/** A range, a list of values, or a mixture: `-5--1`, `0,6,10`, `1-3, 7`. */
export function readRanges(text: string): Range[] {
  const list = text.trim().replace(/\s+/g, " ");
  const ranges: Range[] = [];
  RANGE.lastIndex = 0;
  while (RANGE.lastIndex < list.length) {
    const [, from, to = from] = RANGE.exec(list) ?? [];
    const ends = [toNumber(from ?? ""), toNumber(to ?? "")] as const;
    if (ends[0] === undefined || ends[1] === undefined) {
      throw new Unreadable(`"${list.slice(0, 40)}" is neither a range nor a list of numbers`);
    }
    if (ranges.length === MAX_LIST) throw new Unreadable(`a list is longer than the limit of ${MAX_LIST} entries`);
    ranges.push({ min: Math.min(ends[0], ends[1]), max: Math.max(ends[0], ends[1]) });
  }
  return ranges;
}

export function inRanges(value: number, ranges: readonly Range[]): boolean {
  return ranges.some(({ min, max }) => value >= min && value <= max);
}

export interface Quoted {
  readonly before: string;
  readonly text: string;
  readonly after: string;
}

/** Splits a value at its outermost quotes, since names hold quotes too, as the sign for inches. */
export function readQuoted(value: string): Quoted {
  const open = value.indexOf('"');
  if (open < 0) return { before: "", text: value.trim(), after: "" };
  const last = value.lastIndexOf('"');
  const close = last > open ? last : value.length;
  return { before: value.slice(0, open), text: value.slice(open + 1, close).trim(), after: value.slice(close + 1) };
}

export function readText(value: string): string {
  return readQuoted(value).text;
}

/** A default value and the allowed ones after it, as parameters and slots have them. */
export function readChoice(text: string): { readonly defaultValue: number; readonly allowed: Range[] } {
  const [first = ""] = text.trim().split(/[\s,]/, 1);
  const rest = text.trim().slice(first.length);
  return { defaultValue: readNumber(first, -(2 ** 31)), allowed: readRanges(rest.replace(/^\s*,/, "")) };
}
