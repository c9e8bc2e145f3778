import { didYouMean } from "../text/nearest.js";
import type { GsdParameter, ParameterBlock } from "./gsd.js";
import { plainName } from "./names.js";
import { inRanges, type Range, toNumber, Unreadable } from "./statements.js";

/** One of a parameter's texts, or a number. */
export type ParameterValue = string | number;

/** The allowed values that have a name. */
export function namedValues({ texts, allowed }: GsdParameter): [value: number, text: string][] {
  return [...texts].filter(([value]) => inRanges(value, allowed));
}

function describeRanges(ranges: readonly Range[]): string {
  return ranges.map(({ min, max }) => (min === max ? `${min}` : `${min} to ${max}`)).join(", ");
}

/** What a parameter may be, for people: its texts, and its numbers unless each of them has a text. */
export function describeChoices(parameter: GsdParameter): string {
  const texts = namedValues(parameter).map(([, text]) => text);
  const count = parameter.allowed.reduce((sum, { min, max }) => sum + max - min + 1, 0);
  return [...texts, ...(texts.length < count ? [describeRanges(parameter.allowed)] : [])].join(" | ");
}

/** A text wins over the number that it looks like: with `Text(2) = "4"`, the value `4` is sent as 2. */
function meaningOf(parameter: GsdParameter, given: ParameterValue): number | undefined {
  const named = namedValues(parameter);
  const text = String(given).trim();
  const decimal = (word: string): number => (/^[+-]?[\d.]+$/.test(word) ? Number(word) : Number.NaN);
  const found =
    named.find(([, name]) => name === text) ??
    named.find(([, name]) => plainName(name) === plainName(text)) ??
    named.find(([, name]) => decimal(name) === decimal(text));
  return found?.[0] ?? toNumber(text);
}

/** The number to send for what the user gave. */
export function readValue(parameter: GsdParameter, given: ParameterValue, warnings: string[]): number {
  const { id, allowed } = parameter;
  const value = meaningOf(parameter, given);
  const texts = namedValues(parameter).map(([, text]) => text);
  if (value === undefined && texts.length > 0) {
    throw new Unreadable(`"${id}" has no value "${given}"${didYouMean(String(given), texts, 4)}`);
  }
  if (value === undefined || !inRanges(value, allowed)) {
    const hint = texts.length > 0 ? `; its values have names${didYouMean(String(given), texts, 4)}` : "";
    throw new Unreadable(`"${id}" must be ${describeRanges(allowed)}, not ${given}${hint}`);
  }
  const number = toNumber(String(given));
  if (number !== undefined && number !== value && inRanges(number, allowed)) {
    warnings.push(`"${id}": ${given} is taken as the text of value ${value}; write ${asHex(number)} for the number`);
  }
  return value;
}

/** How to write `value` so that it is read back: by its text, unless that stands for another value too. */
export function writeValue(parameter: GsdParameter, value: number): ParameterValue {
  const forms = [parameter.texts.get(value) || value, value];
  return forms.find((form) => meaningOf(parameter, form) === value) ?? asHex(value);
}

function asHex(value: number): string {
  return `${value < 0 ? "-" : ""}0x${Math.abs(value).toString(16)}`;
}

/**
 * The constants, overlaid with each value in the file's order. Fields may share bits, as a word of 0 to 511 does with
 * flags in its high bits. So a chosen value then takes back the bits that its range uses, and no others.
 */
export function blockBytes(block: ParameterBlock, chosen: ReadonlyMap<GsdParameter, number>): Uint8Array {
  const bytes = block.constants.slice();
  for (const parameter of block.parameters) {
    writeField(bytes, parameter, chosen.get(parameter) ?? parameter.defaultValue, parameter.type.bits);
  }
  for (const parameter of block.parameters) {
    const value = chosen.get(parameter);
    if (value !== undefined) writeField(bytes, parameter, value, usedBits(parameter));
  }
  return bytes;
}

function usedBits({ type, allowed }: GsdParameter): number {
  return Math.min(type.bits, 32 - Math.clz32(allowed.reduce((bits, { min, max }) => bits | min | max, 0)));
}

function writeField(bytes: Uint8Array, { offset, type }: GsdParameter, value: number, bits: number): void {
  const mask = (2 ** bits - 1) << type.firstBit;
  for (let at = 0; at < type.bytes; at++) {
    const shift = 8 * (type.bytes - 1 - at);
    const kept = (bytes[offset + at] as number) & ~(mask >>> shift);
    bytes[offset + at] = kept | (((value << type.firstBit) & mask) >>> shift);
  }
}
