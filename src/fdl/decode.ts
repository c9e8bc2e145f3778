import { characterByte, characterFault } from "../phl/character.js";
import type { BrokenReason, Frame } from "../phl/received.js";
import { toHex } from "../text/hex.js";
import * as format from "./frame-format.js";

// V8 folds a module's own constants into its code, and loads imported ones at each use.
const { SC, SD1, SD2, SD3, SD4, END_DELIMITER, SD1_LENGTH, SD2_OVERHEAD, SD3_LENGTH, TOKEN_LENGTH } = format;
const { BROADCAST, EXTENSION_BIT, MAX_ADDRESS, MAX_LE, MAX_SAP, MIN_LE, NO_DATA, SEGMENT_BIT, checksum } = format;

/** Each reason in words. */
export const BROKEN_REASONS: Readonly<Record<BrokenReason, string>> = {
  "start-delimiter": "these bytes start no frame",
  "length-range": "the length (LE) is outside 3 to 249",
  "length-mismatch": "the two length bytes differ",
  "second-delimiter": "the second start delimiter is not 68",
  checksum: "the checksum (FCS) is wrong",
  "end-delimiter": "the end delimiter is not 16",
  address: "an address is impossible for this frame",
  "address-extension": "an announced SAP or segment address is missing or malformed",
  truncated: "the frame ends too early",
  "trailing-bytes": "bytes follow the end of the frame",
  parity: "a character has the wrong parity",
  framing: "a character has a wrong start or stop bit",
  collision: "two stations sent at once",
};

/** One shape for all frame types, which keeps the hot paths fast. Bytes are cut out only when somebody asks. */
class FrameView {
  // Declared, not defined: a field initialiser would store each of them twice.
  declare readonly type: Frame["type"];
  declare readonly length: number;
  declare da: number | undefined;
  declare sa: number | undefined;
  declare fc: number | undefined;
  declare dsap: number | undefined;
  declare ssap: number | undefined;
  declare segmented: boolean;
  readonly #source: Uint8Array;
  readonly #start: number;
  #dataLength = 0;
  #data: Uint8Array | undefined;

  constructor(type: Frame["type"], source: Uint8Array, start: number, length: number) {
    this.type = type;
    this.length = length;
    this.da = this.sa = this.fc = this.dsap = this.ssap = undefined;
    this.segmented = false;
    this.#source = source;
    this.#start = start;
  }

  get bytes(): Uint8Array {
    const source = this.#source;
    return source.length === this.length ? source : source.slice(this.#start, this.#start + this.length);
  }

  get data(): Uint8Array {
    if (this.#dataLength === 0) return NO_DATA;
    const end = this.#start + this.length - 2;
    this.#data ??= this.#source.slice(end - this.#dataLength, end);
    return this.#data;
  }

  /** Reads the addresses, the function code and the extensions, which lie from `at` up to `end`. */
  readFields(at: number, end: number): BrokenReason | undefined {
    const source = this.#source;
    const da = source[at] as number;
    const sa = source[at + 1] as number;
    this.da = da & ~EXTENSION_BIT;
    this.sa = sa & ~EXTENSION_BIT;
    this.fc = source[at + 2];
    if (this.sa === BROADCAST) return "address";
    let next = at + 3;
    for (let side = 0; side < 2; side++) {
      for (let last = side === 0 ? da : sa; last & EXTENSION_BIT; ) {
        if (next === end) return "address-extension";
        last = source[next++] as number;
        if (last & SEGMENT_BIT) this.segmented = true;
        // The SAP ends an extension: with two of them, stations could disagree on which one is meant.
        else if (last & EXTENSION_BIT) return "address-extension";
        else if (side === 0) this.dsap = last & MAX_SAP;
        else this.ssap = last & MAX_SAP;
      }
    }
    this.#dataLength = end - next;
    return undefined;
  }

  /** The form that `profibus decode --json` prints: only what the frame has. */
  toJSON(): object {
    const { type, da, sa, fc, dsap, ssap } = this;
    const data = type === "SD2" || type === "SD3" ? toHex(this.data) : undefined;
    return { type, hex: toHex(this.bytes), da, sa, fc, dsap, ssap, data };
  }
}

/** The length of the frame that starts at `at`, or why none starts there. Only the header is looked at. */
export function frameLengthAt(bytes: Uint8Array, at: number): number | BrokenReason {
  switch (bytes[at]) {
    case SD1:
      return SD1_LENGTH;
    case SD4:
      return TOKEN_LENGTH;
    case SC:
      return 1;
    case SD3:
      return SD3_LENGTH;
    case SD2: {
      if (at + 4 > bytes.length) return "truncated";
      const counted = bytes[at + 1] as number;
      if (counted !== bytes[at + 2]) return "length-mismatch";
      if (bytes[at + 3] !== SD2) return "second-delimiter";
      return counted < MIN_LE || counted > MAX_LE ? "length-range" : counted + SD2_OVERHEAD;
    }
    default:
      return "start-delimiter";
  }
}

/** The frame that starts at `at`, or why there is none. The frame keeps `bytes`, which must not change afterwards. */
export function frameAt(bytes: Uint8Array, at: number): Frame | BrokenReason {
  const length = frameLengthAt(bytes, at);
  if (typeof length === "string") return length;
  const end = at + length;
  if (end > bytes.length) return "truncated";
  const delimiter = bytes[at];
  // Built in one place, which V8 then inlines.
  const frame = new FrameView(typeOf(delimiter), bytes, at, length);
  if (delimiter === SC) return frame as Frame;
  if (delimiter === SD4) {
    frame.da = bytes[at + 1] as number;
    frame.sa = bytes[at + 2] as number;
    return frame.da > MAX_ADDRESS || frame.sa > MAX_ADDRESS ? "address" : (frame as Frame);
  }
  const fields = at + (delimiter === SD2 ? 4 : 1);
  if (bytes[end - 1] !== END_DELIMITER) return "end-delimiter";
  if (bytes[end - 2] !== checksum(bytes, fields, end - 2)) return "checksum";
  return frame.readFields(fields, end - 2) ?? (frame as Frame);
}

function typeOf(delimiter: number | undefined): Frame["type"] {
  if (delimiter === SD2) return "SD2";
  if (delimiter === SD4) return "SD4";
  if (delimiter === SD1) return "SD1";
  return delimiter === SD3 ? "SD3" : "SC";
}

/** Decodes bytes that are known to be one frame, no more and no less. They must not change afterwards. */
export function decodeFrame(bytes: Uint8Array): Frame | BrokenReason {
  if (bytes.length === 0) return "truncated";
  // A Node Buffer's slice shares memory where a Uint8Array's copies, and Buffers come from a reused pool.
  const frame = frameAt(bytes.constructor === Uint8Array ? bytes : new Uint8Array(bytes), 0);
  return typeof frame !== "string" && frame.length < bytes.length ? "trailing-bytes" : frame;
}

/** Decodes one frame from its 11-bit characters, as a UART and a receiver would between two idle times. */
export function decodeCharacters(characters: ArrayLike<number>): Frame | BrokenReason {
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < characters.length; i++) {
    const fault = characterFault(characters[i] as number);
    if (fault !== undefined) return fault;
    bytes[i] = characterByte(characters[i] as number);
  }
  return decodeFrame(bytes);
}
