import { NO_DATA } from "../fdl/frame-format.js";
import { type BytesInput, toBytes } from "../text/hex.js";
import { checkKeys } from "../text/keys.js";
import { type Alarm, decodeAlarm } from "./alarm.js";
import { bitAt, byteAt, setBits, wordAt, wordBytes } from "./bytes.js";

/** Each flag's bit in the three status bytes. */
const FLAG_BITS = {
  missing: 0,
  "not-ready": 1,
  "config-fault": 2,
  extended: 3,
  "not-supported": 4,
  "invalid-reply": 5,
  "parameter-fault": 6,
  locked: 7,
  "wants-parameters": 8,
  static: 9,
  "watchdog-on": 11,
  frozen: 12,
  sync: 13,
  deactivated: 15,
  overflow: 23,
} as const;
const ALWAYS_SET = 1 << 10;
const NO_MASTER = 0xff;
const STATUS_BIT = 0x80;

export type DiagnosisFlag = keyof typeof FLAG_BITS;
const FLAGS = Object.keys(FLAG_BITS) as readonly DiagnosisFlag[];

export const STANDARD_DIAGNOSIS_LENGTH = 6;

/** A part of the extended diagnosis. `body` is what follows the block's header. */
export type DiagnosisBlock =
  | { readonly kind: "device"; readonly body: Uint8Array }
  | { readonly kind: "alarm"; readonly body: Uint8Array; readonly alarm: Alarm }
  /** A DP-V1 status: type 1 is a message, 2 the state of each module, and from 32 they are the manufacturer's. */
  | { readonly kind: "status"; readonly body: Uint8Array; readonly type: number; readonly slot: number }
  /** The identifiers of the configuration, counted from 0, that have a fault. */
  | { readonly kind: "modules"; readonly modules: readonly number[] }
  | {
      readonly kind: "channel";
      readonly module: number;
      readonly channel: number;
      readonly direction: "input" | "output" | "both" | undefined;
      readonly error: number;
    }
  | { readonly kind: "revision"; readonly revision: number }
  /** The rest, from a header whose length is impossible. */
  | { readonly kind: "malformed"; readonly bytes: Uint8Array };

/** The content of a reply to Slave_Diag. */
export interface Diagnosis {
  readonly flags: readonly DiagnosisFlag[];
  /** The master that owns the slave. */
  readonly master: number | undefined;
  readonly ident: number;
  readonly blocks: readonly DiagnosisBlock[];
  readonly bytes: Uint8Array;
}

const DIRECTIONS = [undefined, "input", "output", "both"] as const;

function deviceBlock(body: Uint8Array, dpv1: boolean): DiagnosisBlock {
  if (!dpv1 || body.length < 3) return { kind: "device", body };
  const type = byteAt(body, 0);
  if (type & STATUS_BIT) return { kind: "status", body, type: type & ~STATUS_BIT, slot: byteAt(body, 1) };
  const alarm = decodeAlarm(body);
  return alarm === undefined ? { kind: "device", body } : { kind: "alarm", body, alarm };
}

/** The blocks of an extended diagnosis. Only with DP-V1 do device blocks have a structure. */
function decodeBlocks(bytes: Uint8Array, dpv1: boolean): DiagnosisBlock[] {
  const blocks: DiagnosisBlock[] = [];
  for (let at = 0; at < bytes.length; ) {
    const form = byteAt(bytes, at) >> 6;
    const low = byteAt(bytes, at) & 0x3f;
    const length = form === 2 ? 3 : form === 3 ? 1 : low;
    if (length === 0 || at + length > bytes.length) {
      // Devices with a buffer of fixed length fill it with zeros.
      const rest = bytes.slice(at);
      if (rest.some((byte) => byte !== 0)) blocks.push({ kind: "malformed", bytes: rest });
      break;
    }
    const body = bytes.slice(at + 1, at + length);
    if (form === 0) blocks.push(deviceBlock(body, dpv1));
    else if (form === 1) blocks.push({ kind: "modules", modules: setBits(body) });
    else if (form === 3) blocks.push({ kind: "revision", revision: low });
    else {
      const [place, fault] = [byteAt(body, 0), byteAt(body, 1)];
      const direction = DIRECTIONS[place >> 6];
      blocks.push({ kind: "channel", module: low, channel: place & 0x3f, direction, error: fault & 0x1f });
    }
    at += length;
  }
  return blocks;
}

/** Gives nothing for fewer than the six standard bytes. */
export function decodeDiagnosis(
  input: BytesInput,
  options: { readonly dpv1?: boolean | undefined } = {},
): Diagnosis | undefined {
  checkKeys("decodeDiagnosis", options, ["dpv1"]);
  const bytes = toBytes(input);
  if (bytes.length < STANDARD_DIAGNOSIS_LENGTH) return undefined;
  return {
    flags: FLAGS.filter((flag) => bitAt(bytes, FLAG_BITS[flag])),
    master: bytes[3] === NO_MASTER ? undefined : bytes[3],
    ident: wordAt(bytes, 4),
    blocks: decodeBlocks(bytes.subarray(STANDARD_DIAGNOSIS_LENGTH), options.dpv1 ?? false),
    bytes,
  };
}

/** `extended` is the blocks, with their headers. */
export function encodeDiagnosis(
  diagnosis: Pick<Diagnosis, "flags" | "master" | "ident"> & { readonly extended?: Uint8Array | undefined },
): Uint8Array {
  const { flags, master = NO_MASTER, ident, extended = NO_DATA } = diagnosis;
  const status = flags.reduce((bits, flag) => bits | (1 << FLAG_BITS[flag]), ALWAYS_SET);
  return Uint8Array.of(status, status >> 8, status >> 16, master, ...wordBytes(ident), ...extended);
}
