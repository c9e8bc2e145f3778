import { ProfibusError } from "../errors.js";

const DIGITS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

/** Lower-case hex: without spaces for JSON, or with a separator for people. */
export function toHex(bytes: Uint8Array, separator = ""): string {
  let text = "";
  for (let i = 0; i < bytes.length; i++) text += (i > 0 ? separator : "") + DIGITS[bytes[i] as number];
  return text;
}

/** Reads hex in any case, with spaces, commas, colons and `0x`. A lone digit is a byte only after `0x`. */
export function parseHex(text: string): Uint8Array {
  const bytes: number[] = [];
  for (const word of text.split(/[\s,:]+|(?=0x)/i)) {
    const digits = /^0x.$/i.test(word) ? `0${word.slice(2)}` : word.replace(/^0x(?=.)/i, "");
    if (digits.length % 2 !== 0 || /[^0-9a-f]/i.test(digits)) {
      throw new ProfibusError(
        "invalid-argument",
        `"${word.slice(0, 40)}" is not hex: write two digits a byte, as 0a ff`,
      );
    }
    for (let i = 0; i < digits.length; i += 2) bytes.push(Number.parseInt(digits.slice(i, i + 2), 16));
  }
  return Uint8Array.from(bytes);
}

/** Bytes as applications may give them: an array of bytes, or hex text. */
export type BytesInput = Uint8Array | readonly number[] | string;

/** A private copy of `input`. A number that is no byte is refused, where a typed array would wrap it silently. */
export function toBytes(input: BytesInput): Uint8Array {
  if (typeof input === "string") return parseHex(input);
  if (input instanceof Uint8Array) return new Uint8Array(input);
  if (Array.isArray(input) && input.every((byte) => Number.isInteger(byte) && byte >= 0 && byte <= 255)) {
    return Uint8Array.from(input);
  }
  throw new ProfibusError(
    "invalid-argument",
    "data must be a Uint8Array, hex text, or an array of numbers from 0 to 255",
  );
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
