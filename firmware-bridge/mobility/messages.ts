import { BROADCAST, MAX_ADDRESS } from "../../src/fdl/frame-format.js";
import type { Frame } from "../../src/phl/received.js";
import { readNumber, writeNumber } from "../bridge/numbers.js";
import { HANDOFF_SAP } from "../handoff/frames.js";

/** The messages that travel through the network. Each one's code is its place here, counted from 1. */
const KINDS = [
  "start-mobility", // SMP
  "ready-to-start", // RSMP
  "prepare-beacons", // PBT
  "ready-for-beacons", // RBT
  "start-beacons", // SBT
  "route-update", // RU
] as const;

export interface MobilityMessage {
  readonly kind: (typeof KINDS)[number];
  /** The global manager's number for this procedure, modulo 256. */
  readonly round: number;
  /** The bridge master that it comes from. */
  readonly origin: number;
  /** In a route update, the mobile stations in the origin's ring. */
  readonly stations: readonly number[];
}

// These stay in their ring.
export const INQUIRY: Uint8Array = Uint8Array.of(0x07);
const BEACON = 0x08;
export const DISCOVERY: Uint8Array = Uint8Array.of(0x09);

const HEADER = 3;
const BEACON_DATA = 5;
/** What an SD2 frame with one SAP has beside its data. */
const FRAMING = 10;
/** With seven bytes of data it would go as a shorter SD3 frame. */
const SD3_DATA = 7;
export const MIN_BEACON_LENGTH = FRAMING + BEACON_DATA;

export function encodeMobility({ kind, round, origin, stations }: MobilityMessage): Uint8Array {
  return Uint8Array.of(KINDS.indexOf(kind) + 1, round, origin, ...stations);
}

export function decodeMobility(data: Uint8Array): MobilityMessage | undefined {
  const [code = 0, round = 0, origin = 0] = data;
  const kind = KINDS[code - 1];
  if (kind === undefined || data.length < HEADER || (kind !== "route-update" && data.length > HEADER)) return undefined;
  const stations = [...data.slice(HEADER)];
  return Math.max(origin, ...stations) > MAX_ADDRESS ? undefined : { kind, round, origin, stations };
}

export function isInquiry(data: Uint8Array): boolean {
  return data.length === 1 && data[0] === INQUIRY[0];
}

export interface Beacon {
  readonly round: number;
  /** From the end of this beacon to the end of the last. */
  readonly remainingUs: number;
}

/** The data of a beacon whose frame has `length` characters. */
export function encodeBeacon({ round, remainingUs }: Beacon, length: number): Uint8Array {
  const size = Math.max(BEACON_DATA, length - FRAMING);
  const data = new Uint8Array(size === SD3_DATA ? size - 1 : size);
  data[0] = BEACON;
  data[1] = round;
  writeNumber(data, 2, 3, Math.min(0xff_ffff, Math.max(0, Math.floor(remainingUs))));
  return data;
}

export function beaconOf(frame: Frame): Beacon | undefined {
  if (frame.type !== "SD2" || frame.da !== BROADCAST || frame.dsap !== HANDOFF_SAP) return undefined;
  const { data } = frame;
  if (data[0] !== BEACON || data.length < BEACON_DATA) return undefined;
  return { round: readNumber(data, 1, 1), remainingUs: readNumber(data, 2, 3) };
}
