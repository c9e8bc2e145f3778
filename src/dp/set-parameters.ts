import { ProfibusError } from "../errors.js";
import { formatTime } from "../text/units.js";
import { byteAt, packFlags, unpackFlags, wordAt, wordBytes } from "./bytes.js";
import { MAX_DP_DATA } from "./sap.js";

/** The content of Set_Prm. */
export interface SetParameters {
  /** Takes the slave for this master. With neither `lock` nor `unlock`, only min TSDR counts. */
  readonly lock: boolean;
  /** Frees the slave. It wins over `lock`. */
  readonly unlock: boolean;
  readonly sync: boolean;
  readonly freeze: boolean;
  readonly watchdogOn: boolean;
  readonly watchdogFactors: readonly [number, number];
  /** min TSDR; 0 leaves it as it is. */
  readonly minResponseBits: number;
  readonly ident: number;
  /** A mask: bit 0 is group 1. */
  readonly groups: number;
  readonly userParameters: Uint8Array;
}

const STATUS = { lock: 0x80, unlock: 0x40, sync: 0x20, freeze: 0x10, watchdogOn: 0x08 } as const;
const HEADER_LENGTH = 7;
const MAX_FACTOR = 255;

export const MAX_USER_PARAMETERS = MAX_DP_DATA - HEADER_LENGTH;

/** With DP-V1 the user parameters start with three status bytes. These are the bits of the first. */
export const Dpv1Status = { enable: 0x80, failSafe: 0x40, watchdogBase1ms: 0x04 } as const;
export const DPV1_STATUS_LENGTH = 3;

export function encodeSetParameters(parameters: SetParameters): Uint8Array {
  const { watchdogFactors, minResponseBits, ident, groups, userParameters } = parameters;
  const status = packFlags(STATUS, parameters);
  return Uint8Array.of(status, ...watchdogFactors, minResponseBits, ...wordBytes(ident), groups, ...userParameters);
}

export function decodeSetParameters(bytes: Uint8Array): SetParameters | undefined {
  if (bytes.length < HEADER_LENGTH) return undefined;
  return {
    ...unpackFlags(STATUS, byteAt(bytes, 0)),
    watchdogFactors: [byteAt(bytes, 1), byteAt(bytes, 2)],
    minResponseBits: byteAt(bytes, 3),
    ident: wordAt(bytes, 4),
    groups: byteAt(bytes, 6),
    userParameters: bytes.slice(HEADER_LENGTH),
  };
}

/** The watchdog time, or nothing when it is off. */
export function watchdogUs(
  { watchdogOn, watchdogFactors: [first, second] }: Pick<SetParameters, "watchdogOn" | "watchdogFactors">,
  baseMs = 10,
): number | undefined {
  return watchdogOn ? first * second * baseMs * 1000 : undefined;
}

/** The factors of the shortest watchdog that is at least `us`. Slave chips do not allow both to be 1. */
export function watchdogFactors(us: number, baseMs = 10): [number, number] {
  const units = Math.max(2, Math.ceil(us / (baseMs * 1000) - 1e-9));
  if (units > MAX_FACTOR ** 2) {
    const longest = formatTime(Math.floor((MAX_FACTOR ** 2 * baseMs) / 1000) * 1e6);
    throw new ProfibusError("invalid-argument", `a watchdog of ${formatTime(us)} is too long: use ${longest} or less`);
  }
  let best: [number, number] = [MAX_FACTOR, MAX_FACTOR];
  for (let second = Math.ceil(units / MAX_FACTOR); second <= MAX_FACTOR; second++) {
    const first = Math.ceil(units / second);
    if (first * second < best[0] * best[1]) best = [first, second];
  }
  return best;
}
