import { toHex } from "../text/hex.js";
import { byteAt, countBytes, wordAt, wordBytes } from "./bytes.js";

/** A record's data follows a header of four bytes. */
export const MAX_RECORD_LENGTH = 240;
export const MAX_SLOT = 254;
export const MAX_INDEX = 255;

const FUNCTIONS = {
  idle: 0x48,
  resource: 0x56,
  initiate: 0x57,
  abort: 0x58,
  acknowledge: 0x5c,
  read: 0x5e,
  write: 0x5f,
} as const;
const ERROR_BIT = 0x80;
/** Error_Decode: the codes that follow are DP-V1's own. */
const DPV1_CODES = 0x80;
const TIMEOUT_UNIT_US = 10_000;
/** Features (read and write), profile features and profile ident. */
const FEATURES = [0x01, 0, 0, 0, 0, 0];
/** Both ends are on this bus: type 0, and two bytes each for the application and its access level. */
const LOCAL_ADDRESSES = [0, 2, 0, 2, 0, 0, 0, 0];

/** The first code of an error. */
export const Dpv1Error = {
  unsupported: 0xa9,
  index: 0xb0,
  length: 0xb1,
  slot: 0xb2,
  state: 0xb5,
  denied: 0xb6,
  parameter: 0xb8,
} as const;

const ERROR_WORDS: ReadonlyMap<number, string> = new Map([
  [0xa0, "read error"],
  [0xa1, "write error"],
  [0xa2, "module failure"],
  [0xa8, "version conflict"],
  [0xa9, "not supported"],
  [0xb0, "no such index"],
  [0xb1, "wrong length"],
  [0xb2, "no such slot"],
  [0xb3, "type conflict"],
  [0xb4, "no such area"],
  [0xb5, "not possible in this state"],
  [0xb6, "access denied"],
  [0xb7, "value out of range"],
  [0xb8, "invalid parameter"],
  [0xb9, "invalid type"],
  [0xc0, "read conflict"],
  [0xc1, "write conflict"],
  [0xc2, "busy"],
  [0xc3, "resource unavailable"],
]);

interface Place {
  readonly slot: number;
  readonly index: number;
}

/** A DP-V1 message. `record`, `written` and `initiated` answer `read`, `write` and `initiate`. */
export type Dpv1Pdu =
  | (Place & { readonly kind: "read" | "written"; readonly length: number })
  | (Place & { readonly kind: "write" | "record"; readonly data: Uint8Array })
  /** Of an alarm. The response repeats it. */
  | { readonly kind: "acknowledge"; readonly slot: number; readonly code: number; readonly specifier: number }
  | { readonly kind: "initiate"; readonly timeoutUs: number }
  /** The resource manager's reply: where the connection goes on, and the shortest timeout that the slave can keep. */
  | { readonly kind: "resource"; readonly sap: number; readonly timeoutUs: number }
  | { readonly kind: "initiated"; readonly maxLength: number }
  | { readonly kind: "idle" }
  | { readonly kind: "abort"; readonly reason: number }
  /** `request` is the function number of what failed. */
  | { readonly kind: "error"; readonly request: number; readonly code1: number; readonly code2: number };

export function encodeDpv1(pdu: Dpv1Pdu): Uint8Array {
  const timeout = (us: number): number[] => wordBytes(Math.min(0xffff, Math.ceil(us / TIMEOUT_UNIT_US)));
  switch (pdu.kind) {
    case "read":
    case "written":
      return Uint8Array.of(pdu.kind === "read" ? FUNCTIONS.read : FUNCTIONS.write, pdu.slot, pdu.index, pdu.length);
    case "write":
    case "record": {
      const code = pdu.kind === "write" ? FUNCTIONS.write : FUNCTIONS.read;
      return Uint8Array.of(code, pdu.slot, pdu.index, pdu.data.length, ...pdu.data);
    }
    case "acknowledge":
      return Uint8Array.of(FUNCTIONS.acknowledge, pdu.slot, pdu.code, pdu.specifier);
    case "initiate":
      return Uint8Array.of(FUNCTIONS.initiate, 0, 0, 0, ...timeout(pdu.timeoutUs), ...FEATURES, ...LOCAL_ADDRESSES);
    case "resource":
      return Uint8Array.of(FUNCTIONS.resource, pdu.sap, ...timeout(pdu.timeoutUs));
    case "initiated":
      return Uint8Array.of(FUNCTIONS.initiate, pdu.maxLength, ...FEATURES, ...LOCAL_ADDRESSES);
    case "idle":
      return Uint8Array.of(FUNCTIONS.idle);
    case "abort":
      return Uint8Array.of(FUNCTIONS.abort, 0, pdu.reason, 0);
    case "error":
      return Uint8Array.of(pdu.request | ERROR_BIT, DPV1_CODES, pdu.code1, pdu.code2);
  }
}

/** Gives nothing for an unknown or malformed message, and for the empty request by which a master polls. */
export function decodeDpv1(bytes: Uint8Array, direction: "request" | "response"): Dpv1Pdu | undefined {
  const code = byteAt(bytes, 0);
  if (code === FUNCTIONS.idle) return { kind: "idle" };
  if (code === FUNCTIONS.abort) return { kind: "abort", reason: byteAt(bytes, 2) };
  if (bytes.length < 4) return undefined;
  const request = direction === "request";
  const [slot, index, length] = [byteAt(bytes, 1), byteAt(bytes, 2), byteAt(bytes, 3)];
  switch (code) {
    case FUNCTIONS.read:
    case FUNCTIONS.write:
      if (request === (code === FUNCTIONS.read)) return { kind: request ? "read" : "written", slot, index, length };
      if (bytes.length < 4 + length) return undefined;
      return { kind: request ? "write" : "record", slot, index, data: bytes.slice(4, 4 + length) };
    case FUNCTIONS.acknowledge:
      return { kind: "acknowledge", slot, code: index, specifier: length };
    case FUNCTIONS.initiate:
      if (!request) return { kind: "initiated", maxLength: slot };
      return bytes.length < 12 ? undefined : { kind: "initiate", timeoutUs: wordAt(bytes, 4) * TIMEOUT_UNIT_US };
    case FUNCTIONS.resource:
      return { kind: "resource", sap: slot, timeoutUs: wordAt(bytes, 2) * TIMEOUT_UNIT_US };
    default:
      if (request || (code & ERROR_BIT) === 0) return undefined;
      return { kind: "error", request: code & ~ERROR_BIT, code1: index, code2: length };
  }
}

/** One line for people. */
export function describeDpv1(pdu: Dpv1Pdu): string {
  switch (pdu.kind) {
    case "read":
    case "written":
      return `${pdu.kind} slot ${pdu.slot} index ${pdu.index}, ${countBytes(pdu.length)}`;
    case "write":
    case "record":
      return `${pdu.kind} slot ${pdu.slot} index ${pdu.index}: ${toHex(pdu.data, " ")}`;
    case "acknowledge":
      return `acknowledge alarm type ${pdu.code} in slot ${pdu.slot}`;
    case "initiate":
      return "open a connection";
    case "resource":
      return `go on at SAP ${pdu.sap}`;
    case "initiated":
      return "connection open";
    case "idle":
      return "keep the connection open";
    case "abort":
      return "close the connection";
    case "error":
      return `${ERROR_WORDS.get(pdu.code1) ?? "error"} (${toHex(Uint8Array.of(pdu.code1, pdu.code2), " ")})`;
  }
}
