import { ProfibusError } from "../errors.js";
import { toHex } from "../text/hex.js";
import { byteAt, countBytes } from "./bytes.js";
import { MAX_DP_DATA } from "./sap.js";

/** One identifier of a configuration. A module has one or more. */
export interface ConfigEntry {
  readonly bytes: Uint8Array;
  readonly inputBytes: number;
  readonly outputBytes: number;
  /** Its data belongs together over the whole length, not just by byte or word. */
  readonly consistent: boolean;
}

export interface Config {
  readonly inputBytes: number;
  readonly outputBytes: number;
  readonly entries: readonly ConfigEntry[];
}

const CONSISTENT = 0x80;
const WORDS = 0x40;
const GENERAL = { output: 0x20, input: 0x10, length: 0x0f } as const;
const SPECIAL = { output: 0x80, input: 0x40, length: 0x3f } as const;
const NO_VENDOR_BYTES = 15;

function lengthIn(byte: number, mask: number): number {
  return ((byte & mask) + 1) * (byte & WORDS ? 2 : 1);
}

function entryAt(bytes: Uint8Array, start: number): ConfigEntry | undefined {
  const head = byteAt(bytes, start);
  if (head & (GENERAL.input | GENERAL.output)) {
    const length = lengthIn(head, GENERAL.length);
    return {
      bytes: bytes.slice(start, start + 1),
      inputBytes: head & GENERAL.input ? length : 0,
      outputBytes: head & GENERAL.output ? length : 0,
      consistent: (head & CONSISTENT) !== 0,
    };
  }
  // The special form: a length byte for the outputs, one for the inputs, then the vendor's bytes.
  let end = start + 1;
  const output = head & SPECIAL.output ? byteAt(bytes, end++) : undefined;
  const input = head & SPECIAL.input ? byteAt(bytes, end++) : undefined;
  if ((head & 0x0f) !== NO_VENDOR_BYTES) end += head & 0x0f;
  if (end > bytes.length) return undefined;
  return {
    bytes: bytes.slice(start, end),
    inputBytes: input === undefined ? 0 : lengthIn(input, SPECIAL.length),
    outputBytes: output === undefined ? 0 : lengthIn(output, SPECIAL.length),
    consistent: (((input ?? 0) | (output ?? 0)) & CONSISTENT) !== 0,
  };
}

/** Reads the bytes of Chk_Cfg or Get_Cfg. Gives nothing if they end inside an identifier. */
export function decodeConfig(bytes: Uint8Array): Config | undefined {
  const entries: ConfigEntry[] = [];
  let inputBytes = 0;
  let outputBytes = 0;
  for (let at = 0; at < bytes.length; ) {
    const entry = entryAt(bytes, at);
    if (entry === undefined) return undefined;
    entries.push(entry);
    inputBytes += entry.inputBytes;
    outputBytes += entry.outputBytes;
    at += entry.bytes.length;
  }
  return { inputBytes, outputBytes, entries };
}

/** Reads a configuration that is to be used, and refuses one that no slave can have. */
export function checkConfig(bytes: Uint8Array, what = "config"): Config {
  const refusal = (problem: string): ProfibusError => new ProfibusError("invalid-argument", `${what} ${problem}`);
  if (bytes.length === 0) throw refusal("is empty: give the bytes of at least one module");
  if (bytes.length > MAX_DP_DATA) throw refusal(`has ${bytes.length} bytes: DP allows ${MAX_DP_DATA}`);
  const config = decodeConfig(bytes);
  if (config === undefined) {
    throw refusal(`"${toHex(bytes, " ")}" ends inside a special identifier: add its length and vendor bytes`);
  }
  for (const [direction, length] of Object.entries({ input: config.inputBytes, output: config.outputBytes })) {
    if (length > MAX_DP_DATA) throw refusal(`makes ${length} ${direction} bytes: DP allows ${MAX_DP_DATA}`);
  }
  return config;
}

/** A configuration for people: its bytes and what they amount to. */
export function describeConfig(bytes: Uint8Array): string {
  const config = decodeConfig(bytes);
  const sizes = config === undefined ? "malformed" : `${countBytes(config.inputBytes)} in, ${config.outputBytes} out`;
  return `${bytes.length === 0 ? "nothing" : toHex(bytes, " ")} (${sizes})`;
}
