import { checkInteger, ProfibusError } from "../../src/errors.js";
import { MAX_ADDRESS, MAX_FRAME_LENGTH } from "../../src/fdl/frame-format.js";
import { checkKeys } from "../../src/text/keys.js";
import { formatTime, parseTime, type Time } from "../../src/text/units.js";
import { type FrameMatch, type Pattern, toPattern } from "./match.js";

/** A station whose power a test can switch: an emulated slave, a scripted station, or a real device behind a relay. */
export interface Switchable {
  readonly address: number;
  powerOff(): Promise<void>;
  powerOn(): Promise<void>;
}

/** What happens to the chosen frames. The keys combine. */
export interface FrameFault {
  readonly drop?: boolean;
  readonly delay?: Time;
  /** 0 is the lowest bit of the first byte; -1 is the highest bit of the last. */
  readonly flipBit?: number;
  /** Only this many bytes are sent. The last byte is always lost. */
  readonly cutShort?: number;
  /** A copy follows at once. */
  readonly duplicate?: boolean;
  /** From this frame on, those from and to the station are lost; without a station, all are. */
  readonly cutCable?: { readonly station?: number; readonly for: Time };
  /** The device loses its power as this frame starts. */
  readonly powerCycle?: { readonly device: Switchable; readonly for: Time };
  /** Lets this many of the chosen frames pass first. */
  readonly skip?: number;
  /** How many frames it strikes; 1 by default, and `Infinity` for all. */
  readonly times?: number;
}

/** What is done to one frame. */
export interface Damage {
  readonly drop: boolean;
  readonly delayUs: number;
  readonly flipBit: number | undefined;
  readonly cutShort: number | undefined;
  readonly duplicate: boolean;
  /** For the transcript. */
  readonly words: string;
}

/** A checked fault, as plain data for the bus thread. */
export interface FaultPlan {
  readonly pattern: Pattern;
  readonly damage: Damage;
  readonly cut: { readonly station: number | undefined; readonly forUs: number } | undefined;
  readonly skip: number;
  readonly times: number;
}

const EFFECTS = ["drop", "delay", "flipBit", "cutShort", "duplicate", "cutCable", "powerCycle"];

export function checkTimes(times: number): number {
  return times === Number.POSITIVE_INFINITY ? times : checkInteger("times", times, 1, Number.MAX_SAFE_INTEGER);
}

/** Checked beforehand, so that a wrong call leaves no device switched off. */
export function checkPowerCycle(device: Switchable, offFor: Time, baud: number): void {
  if (typeof device?.powerOff !== "function" || typeof device.powerOn !== "function") {
    throw new ProfibusError("invalid-argument", "powerCycle needs a device, as bench.device or bench.slave gives");
  }
  parseTime(offFor, baud);
}

function cutOf({ cutCable, powerCycle }: FrameFault, baud: number): FaultPlan["cut"] {
  if (powerCycle !== undefined) {
    checkKeys("powerCycle", powerCycle, ["device", "for"]);
    if (cutCable !== undefined) throw new ProfibusError("invalid-argument", "give powerCycle or cutCable, not both");
    checkPowerCycle(powerCycle.device, powerCycle.for, baud);
    // The device is cut off on the spot, and stays so until the application has switched it off and on.
    return { station: powerCycle.device.address, forUs: Number.POSITIVE_INFINITY };
  }
  if (cutCable === undefined) return undefined;
  checkKeys("cutCable", cutCable, ["station", "for"]);
  checkInteger("station", cutCable.station ?? 0, 0, MAX_ADDRESS);
  return { station: cutCable.station, forUs: parseTime(cutCable.for, baud) };
}

export function planFault(match: FrameMatch, fault: FrameFault, baud: number): FaultPlan {
  checkKeys("a fault", fault, [...EFFECTS, "skip", "times"]);
  if (match?.kind === "broken") throw new ProfibusError("invalid-argument", "a fault can only strike a good frame");
  const { drop = false, delay, flipBit, cutShort, duplicate = false, powerCycle, skip = 0, times = 1 } = fault;
  const delayUs = delay === undefined ? 0 : parseTime(delay, baud);
  const cut = cutOf(fault, baud);
  const bits = 8 * MAX_FRAME_LENGTH;
  const words = [
    drop && "dropped",
    delayUs > 0 && `delayed by ${formatTime(delayUs)}`,
    flipBit !== undefined && `bit ${checkInteger("flipBit", flipBit, -bits, bits - 1)} flipped`,
    cutShort !== undefined && `cut after ${checkInteger("cutShort", cutShort, 1, MAX_FRAME_LENGTH)} bytes`,
    duplicate && "duplicated",
    cut !== undefined && (powerCycle === undefined ? "cable cut" : `station ${cut.station} loses power`),
  ].filter(Boolean);
  if (words.length === 0) throw new ProfibusError("invalid-argument", `a fault needs one of ${EFFECTS.join(", ")}`);
  return {
    pattern: toPattern(match),
    damage: { drop, delayUs, flipBit, cutShort, duplicate, words: words.join(", ") },
    cut,
    skip: checkInteger("skip", skip, 0, Number.MAX_SAFE_INTEGER),
    times: checkTimes(times),
  };
}

/** What is left of a frame, once or twice. A bit beyond its end counts on from its start, so a fault always shows. */
export function damaged(bytes: Uint8Array, { drop, flipBit, cutShort, duplicate }: Damage): Uint8Array[] {
  const left = bytes.slice(0, cutShort === undefined ? bytes.length : Math.min(cutShort, bytes.length - 1));
  if (drop || left.length === 0) return [];
  if (flipBit !== undefined) {
    const bits = 8 * left.length;
    const bit = ((flipBit % bits) + bits) % bits;
    left[bit >> 3] = (left[bit >> 3] as number) ^ (1 << (bit & 7));
  }
  return duplicate ? [left, left] : [left];
}
