// After noise, a byte stream shows no idle time to say where the next frame begins. A frame with a checksum vouches for
// itself, unless it lies in another frame's data; an E5 or a token needs its surroundings to vouch for it.
import type { BrokenReason, Frame } from "../phl/received.js";
import { frameAt, frameLengthAt } from "./decode.js";
import {
  checksum,
  END_DELIMITER,
  MAX_FRAME_LENGTH,
  MAX_LE,
  SC,
  SD1_LENGTH,
  SD2,
  SD2_OVERHEAD,
  SD3_LENGTH,
  SD4,
  TOKEN_LENGTH,
} from "./frame-format.js";
import { isDataFrame } from "./function-code.js";

/** A character that the UART objected to. */
export interface Damage {
  at: number;
  readonly reason: "parity" | "framing";
}

/** Why no more bytes will follow, if that is known. */
export type Ending = "silence" | "file" | undefined;

export interface Noise {
  readonly bytes: Uint8Array;
  readonly start: number;
  /** A frame should have begun at `start`. Otherwise the noise goes on from before. */
  readonly aligned: boolean;
  readonly damage: readonly Damage[];
  readonly ending: Ending;
}

/** How far a broken frame says that it reaches, and whether its end bears that out. */
interface Extent {
  readonly end: number;
  readonly confirmed: boolean;
}

/** No frame's data begins this early, so what starts here is not embedded in it. */
const HEADER_BYTES = 3;

export function undamagedFrameAt(bytes: Uint8Array, at: number, damage: readonly Damage[]): Frame | BrokenReason {
  const frame = frameAt(bytes, at);
  if (typeof frame === "string") return frame;
  return damage.find((mark) => mark.at >= at && mark.at < at + frame.length)?.reason ?? frame;
}

/** Whether the E5s and tokens that these bytes begin with are rather the rest of a frame: no frame follows them. */
export function isRemainder(bytes: Uint8Array): boolean {
  let at = 0;
  while (bytes[at] === SC || (bytes[at] === SD4 && !endsFrame(bytes, at))) at += bytes[at] === SC ? 1 : TOKEN_LENGTH;
  return bytes[at] === SD4 || (at > 0 && at < bytes.length && frameLengthAt(bytes, at) === "start-delimiter");
}

/** `DC FCS 16` is how some frames end. */
function endsFrame(bytes: Uint8Array, at: number): boolean {
  return bytes[at] === SD4 && bytes[at + 2] === END_DELIMITER;
}

/** Where the next frame begins, within one frame's length of the noise's start. */
export function findResumption(noise: Noise): number | "none" | "wait" {
  const { bytes, start, aligned, ending } = noise;
  const extent = aligned ? extentOf(noise) : { end: start, confirmed: false };
  if (extent === "wait") return extent;
  for (let at = aligned ? start + 1 : start; at <= start + MAX_FRAME_LENGTH; at++) {
    if (at === extent.end && extent.confirmed) return at;
    if (at >= bytes.length) return ending === undefined ? "wait" : "none";
    const unchecked = bytes[at] === SC || bytes[at] === SD4;
    if (unchecked && !couldFollowNoise(noise, at, extent.end)) continue;
    const verdict = leadsToChecksum(noise, at, extent.end);
    if (verdict !== false) return verdict === true ? at : verdict;
  }
  return "none";
}

function extentOf(noise: Noise): Extent | "wait" {
  const { bytes, start, ending } = noise;
  const length = frameLengthAt(bytes, start);
  if (typeof length === "number") {
    const end = start + length;
    return { end, confirmed: length >= SD1_LENGTH && bytes[end - 1] === END_DELIMITER };
  }
  if (start + 4 > bytes.length && ending === undefined) return "wait";
  const [first, counted = 0, repeated = 0, second] = bytes.subarray(start, start + 4);
  if (Number(first === SD2) + Number(counted === repeated) + Number(second === SD2) >= 2) {
    const lengths = [counted, repeated].filter((le) => le <= MAX_LE).map((le) => le + SD2_OVERHEAD);
    return fitting(noise, lengths, 4) ?? { end: start + Math.max(0, ...lengths), confirmed: false };
  }
  const unknown = { end: start, confirmed: false };
  // A stray byte, as a transceiver makes when it turns round, must not hold up the frame behind it.
  for (let at = start + 1; at <= start + HEADER_BYTES; at++) {
    const frame = frameAt(bytes, at);
    if (frame === "truncated" && ending === undefined) return "wait";
    if (typeof frame !== "string" && isDataFrame(frame)) return unknown;
  }
  return fitting(noise, [SD1_LENGTH, SD3_LENGTH], 1) ?? unknown;
}

/** The first of these lengths at which checksum and end delimiter fit, in a frame whose header is broken. */
function fitting({ bytes, start, ending }: Noise, lengths: number[], head: number): Extent | "wait" | undefined {
  for (const length of lengths.sort((a, b) => a - b)) {
    const end = start + length;
    if (end > bytes.length) return ending === undefined ? "wait" : undefined;
    const fits = bytes[end - 1] === END_DELIMITER && bytes[end - 2] === checksum(bytes, start + head, end - 2);
    if (fits) return { end, confirmed: true };
  }
  return undefined;
}

/** An E5 or a token is considered only where a frame has just ended, or behind a few stray bytes. */
function couldFollowNoise({ bytes, start }: Noise, at: number, extentEnd: number): boolean {
  if (at < extentEnd || endsFrame(bytes, at)) return false;
  if (at === extentEnd) return true;
  return bytes[at - 1] === END_DELIMITER || (at - start <= HEADER_BYTES && bytes[start] !== SD2);
}

/** Whether good frames run from `from` up to one with a checksum that the broken frame cannot contain. */
function leadsToChecksum(noise: Noise, from: number, extentEnd: number): boolean | "wait" {
  const { bytes, damage, ending } = noise;
  let checked = false;
  // No frame's data is as long as this.
  for (let at = from; at - from <= MAX_FRAME_LENGTH; ) {
    if (at === bytes.length) return ending === undefined ? "wait" : checked || ending === "file";
    const frame = undamagedFrameAt(bytes, at, damage);
    if (typeof frame === "string") return frame === "truncated" && ending === undefined ? "wait" : false;
    at += frame.length;
    checked ||= isDataFrame(frame);
    if (isDataFrame(frame) && at >= extentEnd) return true;
  }
  return true;
}
