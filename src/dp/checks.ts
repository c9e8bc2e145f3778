import { checkInteger, ProfibusError } from "../errors.js";
import { toBytes } from "../text/hex.js";
import { didYouMean } from "../text/nearest.js";
import { parseTime, type Time } from "../text/units.js";
import { checkConfig } from "./config.js";
import { MAX_INDEX, MAX_SLOT } from "./dpv1.js";
import type { DpDevice } from "./settings.js";

const DEFAULT_APPLICATION_TIMEOUT = "1s";
/** An idle application shows that it is alive only every few milliseconds. */
const SHORTEST_APPLICATION_TIMEOUT_US = 50_000;

/** Runs `check`, and puts `label` before its refusal. */
export function about<Result>(label: string, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof ProfibusError)) throw error;
    throw new ProfibusError(error.code, `${label}: ${error.message}`, error.details);
  }
}

export function watchdogBaseMs(base: string): number {
  return checkChoice("watchdogBase", base, ["1ms", "10ms"]) === "1ms" ? 1 : 10;
}

export function checkChoice<Choice extends string>(name: string, value: Choice, choices: readonly Choice[]): Choice {
  if (choices.includes(value)) return value;
  throw new ProfibusError("invalid-argument", `${name} cannot be "${value}"${didYouMean(String(value), choices)}`);
}

export function positiveTime(name: string, time: Time, baud?: number): number {
  const us = about(name, () => parseTime(time, baud));
  if (us > 0) return us;
  throw new ProfibusError("invalid-argument", `${name} must be longer than 0`);
}

/** Infinity when it is off. */
export function applicationTimeoutUs(time: Time | "off" = DEFAULT_APPLICATION_TIMEOUT): number {
  const us = time === "off" ? Number.POSITIVE_INFINITY : positiveTime("applicationTimeout", time);
  if (us >= SHORTEST_APPLICATION_TIMEOUT_US) return us;
  throw new ProfibusError("invalid-argument", `applicationTimeout of ${time} is too short: use 50ms or more, or "off"`);
}

export function checkPlace({ slot, index }: { readonly slot: number; readonly index: number }): void {
  checkInteger("slot", slot, 0, MAX_SLOT);
  checkInteger("index", index, 0, MAX_INDEX);
}

export interface CheckedDevice {
  readonly address: number;
  readonly ident: number;
  readonly config: Uint8Array;
  readonly inputBytes: number;
  readonly outputBytes: number;
}

export function checkDevice(device: DpDevice, highestAddress: number): CheckedDevice {
  const address = checkInteger("address", device.address, 0, highestAddress);
  const ident = checkInteger("ident", device.ident, 0, 0xffff);
  const config = about("config", () => toBytes(device.config));
  const { inputBytes, outputBytes } = checkConfig(config);
  return { address, ident, config, inputBytes, outputBytes };
}
