import { checkInteger, ProfibusError } from "../errors.js";
import { didYouMean } from "../text/nearest.js";
import { byteAt } from "./bytes.js";

/** Each type's code, and the bit of the second DP-V1 status byte that enables it. */
const TYPES = {
  diagnosis: { code: 1, enable: 0x20 },
  process: { code: 2, enable: 0x40 },
  pull: { code: 3, enable: 0x80 },
  plug: { code: 4, enable: 0x80 },
  status: { code: 5, enable: 0x08 },
  update: { code: 6, enable: 0x04 },
  // Its codes go on to 126.
  manufacturer: { code: 32, enable: 0x10 },
} as const;

export type AlarmType = keyof typeof TYPES;
export const ALARM_TYPES = Object.keys(TYPES) as readonly AlarmType[];

/** In the order of their values. `goes-others-remain`: this fault went, but the slot has others. */
export const ALARM_SPECIFIERS = ["none", "comes", "goes", "goes-others-remain"] as const;
export type AlarmSpecifier = (typeof ALARM_SPECIFIERS)[number];

/** A DP-V1 alarm, which the slave sends as a block of its diagnosis. */
export interface Alarm {
  readonly type: AlarmType;
  /** The type as a number, which tells a manufacturer's types apart. */
  readonly code: number;
  readonly slot: number;
  readonly specifier: AlarmSpecifier;
  /** From 0 to 31. */
  readonly sequence: number;
  /** The device wants an acknowledgement of its own kind as well, such as a record written. */
  readonly wantsUserAcknowledgement: boolean;
  readonly data: Uint8Array;
}

/** A block's header counts up to 63 bytes, of which four are the header, type, slot and specifier. */
export const MAX_ALARM_DATA = 59;
export const ALARM_SEQUENCES = 32;
const ADD_ACK = 0x04;

export function alarmType(type: AlarmType): { readonly code: number; readonly enable: number } {
  if (ALARM_TYPES.includes(type)) return TYPES[type];
  throw new ProfibusError("invalid-argument", `"${type}" is no alarm type${didYouMean(String(type), ALARM_TYPES)}`);
}

/** The specifier byte, which the acknowledgement repeats. */
export function specifierByte({ specifier, sequence, wantsUserAcknowledgement }: Alarm): number {
  return (sequence << 3) | (wantsUserAcknowledgement ? ADD_ACK : 0) | ALARM_SPECIFIERS.indexOf(specifier);
}

/** The whole block, with its header. */
export function encodeAlarm(alarm: Alarm): Uint8Array {
  const length = checkInteger("the length of an alarm's data", alarm.data.length, 0, MAX_ALARM_DATA);
  return Uint8Array.of(length + 4, alarm.code, alarm.slot, specifierByte(alarm), ...alarm.data);
}

/** Reads what follows a device block's header. Gives nothing if that is no alarm. */
export function decodeAlarm(body: Uint8Array): Alarm | undefined {
  const code = byteAt(body, 0);
  const own = code >= TYPES.manufacturer.code && code <= 126;
  const type = own ? "manufacturer" : ALARM_TYPES.find((name) => TYPES[name].code === code);
  if (type === undefined || body.length < 3) return undefined;
  const bits = byteAt(body, 2);
  return {
    type,
    code,
    slot: byteAt(body, 1),
    specifier: ALARM_SPECIFIERS[bits & 3] as AlarmSpecifier,
    sequence: bits >> 3,
    wantsUserAcknowledgement: (bits & ADD_ACK) !== 0,
    data: body.slice(3),
  };
}
