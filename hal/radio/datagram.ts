import { createHmac, timingSafeEqual } from "node:crypto";
import { createRequire } from "node:module";
import { MAX_FRAME_LENGTH } from "../../src/fdl/frame-format.js";

// The types of its ES module do not compile, so it is loaded as CommonJS.
const crc32 = createRequire(import.meta.url)("buffer-crc32") as { unsigned(bytes: Buffer): number };

const MAGIC = 0x5042;
const VERSION = 1;
const SIGNED_FLAG = 1;
const HEADER_LENGTH = 24;
const TAG_LENGTH = 16;
const CRC_LENGTH = 4;
const TIME_RANGE = 2 ** 48;
export const NONCE_LENGTH = 16;

/**
 * The kinds of datagram in the order of their codes, each with its shortest and longest payload. A hello is padded
 * to the length of its answer, so that a base station never amplifies traffic towards a forged address.
 */
const PAYLOADS = {
  frame: [1, MAX_FRAME_LENGTH],
  hello: [2 * NONCE_LENGTH, 2 * NONCE_LENGTH],
  welcome: [2 * NONCE_LENGTH, 2 * NONCE_LENGTH],
  join: [NONCE_LENGTH, NONCE_LENGTH],
  alive: [0, 0],
  leave: [0, 0],
  unknown: [0, 0],
  full: [NONCE_LENGTH, NONCE_LENGTH],
} as const;

export type Kind = keyof typeof PAYLOADS;
const KINDS = Object.keys(PAYLOADS) as Kind[];

export interface DatagramFields {
  readonly kind: Kind;
  readonly networkId: number;
  readonly channel: number;
  /** Drawn afresh for each association. An `unknown` datagram holds the sender that it is about. */
  readonly sender: number;
  readonly sequence: number;
  /** The sender's monotonic clock. Only differences mean anything. */
  readonly timeUs: number;
  readonly payload: Uint8Array;
}

/** A datagram that is whole, but not yet known to be authentic, fresh or ours. */
export interface Datagram extends DatagramFields {
  readonly bytes: Buffer;
  readonly signed: boolean;
}

function tagOf(key: Uint8Array, bytes: Buffer): Buffer {
  const covered = bytes.subarray(0, -(TAG_LENGTH + CRC_LENGTH));
  return createHmac("sha256", key).update(covered).digest().subarray(0, TAG_LENGTH);
}

export function encodeDatagram(fields: DatagramFields, key: Uint8Array | undefined): Uint8Array {
  const payloadEnd = HEADER_LENGTH + fields.payload.length;
  const end = key === undefined ? payloadEnd : payloadEnd + TAG_LENGTH;
  const bytes = Buffer.allocUnsafe(end + CRC_LENGTH);
  bytes.writeUInt16BE(MAGIC, 0);
  bytes[2] = VERSION;
  bytes[3] = KINDS.indexOf(fields.kind);
  bytes[4] = key === undefined ? 0 : SIGNED_FLAG;
  bytes[5] = fields.channel;
  bytes.writeUInt16BE(fields.networkId, 6);
  bytes.writeUInt32BE(fields.sender, 8);
  bytes.writeUIntBE(fields.sequence, 12, 6);
  bytes.writeUIntBE(Math.floor(fields.timeUs) % TIME_RANGE, 18, 6);
  bytes.set(fields.payload, HEADER_LENGTH);
  if (key !== undefined) bytes.set(tagOf(key, bytes), payloadEnd);
  bytes.writeUInt32BE(crc32.unsigned(bytes.subarray(0, end)), end);
  return bytes;
}

/** Reads any bytes. A sound datagram of another format version is `foreign`. */
export function decodeDatagram(input: Uint8Array): Datagram | "corrupt" | "foreign" {
  const end = input.length - CRC_LENGTH;
  if (end < HEADER_LENGTH || end > HEADER_LENGTH + MAX_FRAME_LENGTH + TAG_LENGTH) return "corrupt";
  const bytes = Buffer.from(input.buffer, input.byteOffset, input.length);
  if (bytes.readUInt16BE(0) !== MAGIC) return "corrupt";
  if (bytes.readUInt32BE(end) !== crc32.unsigned(bytes.subarray(0, end))) return "corrupt";
  if (bytes[2] !== VERSION) return "foreign";
  const kind = KINDS[bytes[3] as number];
  const signed = bytes[4] === SIGNED_FLAG;
  if (kind === undefined || (!signed && bytes[4] !== 0)) return "corrupt";
  const length = end - HEADER_LENGTH - (signed ? TAG_LENGTH : 0);
  if (length < PAYLOADS[kind][0] || length > PAYLOADS[kind][1]) return "corrupt";
  return {
    kind,
    channel: bytes[5] as number,
    networkId: bytes.readUInt16BE(6),
    sender: bytes.readUInt32BE(8),
    sequence: bytes.readUIntBE(12, 6),
    timeUs: bytes.readUIntBE(18, 6),
    payload: bytes.subarray(HEADER_LENGTH, HEADER_LENGTH + length),
    bytes,
    signed,
  };
}

/** Whether the datagram was signed with this key; without a key, whether it is unsigned. */
export function isAuthentic({ bytes, signed }: Datagram, key: Uint8Array | undefined): boolean {
  if (key === undefined || !signed) return key === undefined && !signed;
  return timingSafeEqual(tagOf(key, bytes), bytes.subarray(-(TAG_LENGTH + CRC_LENGTH), -CRC_LENGTH));
}
