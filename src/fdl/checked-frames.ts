// The frame functions as applications get them. The stations use the unchecked ones, which copy nothing.
import { ProfibusError } from "../errors.js";
import type { BrokenReason, Frame } from "../phl/received.js";
import { type BytesInput, toBytes } from "../text/hex.js";
import { checkKeys } from "../text/keys.js";
import { decodeFrame as decode } from "./decode.js";
import { encodeFrame as encode, type FrameFields as Fields } from "./encode.js";
import { isDataFrame } from "./function-code.js";

export interface FrameFields extends Omit<Fields, "data"> {
  readonly data?: BytesInput | undefined;
}

const FIELDS = ["da", "sa", "fc", "dsap", "ssap", "data", "variableLength"];
const OF_DECODED_FRAMES = ["type", "length", "bytes", "segmented", "hex"];

/** Builds the shortest frame for these fields: SD1 without data, SD3 for eight bytes, else SD2. */
export function encodeFrame(fields: FrameFields): Uint8Array {
  checkKeys("a frame", fields, [...FIELDS, ...OF_DECODED_FRAMES]);
  const { type, segmented } = fields as { type?: Frame["type"]; segmented?: boolean };
  if (segmented) throw new ProfibusError("invalid-argument", "segment addresses cannot be encoded: use frame.bytes");
  if (fields.data === undefined && (type === "SD2" || type === "SD3")) {
    throw new ProfibusError("invalid-argument", "a spread leaves out a parsed frame's data: add data: frame.data");
  }
  return encode({ ...fields, data: toBytes(fields.data ?? []) });
}

/** Decodes bytes that are one frame, no more and no less, or says why they are none. */
export function decodeFrame(bytes: BytesInput): Frame | BrokenReason {
  const frame = decode(toBytes(bytes));
  if (typeof frame === "string") return frame;
  // As properties of its own, they survive a spread and show in a log.
  Object.defineProperty(frame, "bytes", { value: frame.bytes, enumerable: true });
  if (isDataFrame(frame)) Object.defineProperty(frame, "data", { value: frame.data, enumerable: true });
  return frame;
}
