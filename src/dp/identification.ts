import { checkInteger, ProfibusError } from "../errors.js";
import { sameBytes } from "../text/hex.js";
import { checkKeys, keysOf } from "../text/keys.js";
import { byteAt, wordAt, wordBytes } from "./bytes.js";

/** I&M0, a device's electronic name plate. */
export interface Identification {
  readonly manufacturerId: number;
  /** Up to 20 ASCII characters. */
  readonly orderNumber: string;
  /** Up to 16 ASCII characters. */
  readonly serialNumber: string;
  readonly hardwareRevision: number;
  /** A letter and three numbers, as in `V1.2.3`. */
  readonly softwareRevision: string;
  readonly revisionCounter: number;
  readonly profileId: number;
  readonly profileType: number;
}

/** Writing the call to this index makes the next read of it give I&M0. */
export const CALL_INDEX = 255;
export const IM0_CALL: Uint8Array = Uint8Array.of(0x08, 0x00, 0xfd, 0xe8);
export const IM0_LENGTH = 68;

const PLATE_KEYS = keysOf<Identification>({
  manufacturerId: true,
  orderNumber: true,
  serialNumber: true,
  hardwareRevision: true,
  softwareRevision: true,
  revisionCounter: true,
  profileId: true,
  profileType: true,
});

const VENDOR_LENGTH = 10;
/** Version 1.1 of the format, and no records beside I&M0. */
const TRAILER = [1, 1, 0, 0];

function textBytes(name: string, text: string, length: number): number[] {
  if (typeof text !== "string" || text.length > length || /[^ -~]/.test(text)) {
    throw new ProfibusError("invalid-argument", `${name} must be at most ${length} printable ASCII characters`);
  }
  return [...text.padEnd(length)].map((character) => character.charCodeAt(0));
}

/** A device may send any bytes, and these end up on terminals. */
function textAt(bytes: Uint8Array, at: number, length: number): string {
  const text = String.fromCharCode(...bytes.subarray(at, at + length));
  return text
    .replaceAll("\0", " ")
    .replace(/[^ -~]/g, "?")
    .trim();
}

function revisionBytes(text: string): number[] {
  const [, letter, ...numbers] = /^([A-Z])(\d+)\.(\d+)\.(\d+)$/.exec(text) ?? [];
  if (letter === undefined) {
    throw new ProfibusError("invalid-argument", `softwareRevision "${text}" must be like V1.2.3`);
  }
  return [letter.charCodeAt(0), ...numbers.map((part) => checkInteger("a part of softwareRevision", +part, 0, 255))];
}

/** The whole record, with the call's header. */
export function encodeIdentification(plate: Partial<Identification>): Uint8Array {
  checkKeys("identification", plate, PLATE_KEYS);
  const word = (name: Exclude<keyof Identification, `${string}Number` | "softwareRevision">): number[] =>
    wordBytes(checkInteger(name, plate[name] ?? 0, 0, 0xffff));
  return Uint8Array.of(
    ...IM0_CALL,
    ...new Uint8Array(VENDOR_LENGTH),
    ...word("manufacturerId"),
    ...textBytes("orderNumber", plate.orderNumber ?? "", 20),
    ...textBytes("serialNumber", plate.serialNumber ?? "", 16),
    ...word("hardwareRevision"),
    ...revisionBytes(plate.softwareRevision ?? "V0.0.0"),
    ...word("revisionCounter"),
    ...word("profileId"),
    ...word("profileType"),
    ...TRAILER,
  );
}

export function decodeIdentification(bytes: Uint8Array): Identification | undefined {
  if (bytes.length < IM0_LENGTH || !sameBytes(bytes.subarray(0, IM0_CALL.length), IM0_CALL)) return undefined;
  return {
    manufacturerId: wordAt(bytes, 14),
    orderNumber: textAt(bytes, 16, 20),
    serialNumber: textAt(bytes, 36, 16),
    hardwareRevision: wordAt(bytes, 52),
    softwareRevision: `${textAt(bytes, 54, 1)}${byteAt(bytes, 55)}.${byteAt(bytes, 56)}.${byteAt(bytes, 57)}`,
    revisionCounter: wordAt(bytes, 58),
    profileId: wordAt(bytes, 60),
    profileType: wordAt(bytes, 62),
  };
}
