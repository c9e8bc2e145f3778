import { checkInteger, ProfibusError } from "../errors.js";
import { keysOf } from "../text/keys.js";
import { bitsToUs, formatRate, parseTime, type Time, usToBits } from "../text/units.js";
import { MAX_ADDRESS } from "./frame-format.js";

/** The parameters that the stations of one bus share. Times are in bit times. */
export interface BusParameters {
  readonly baud: number;
  /** TSL: from the last bit sent to the first character of the answer. */
  readonly slotBits: number;
  /** min TSDR: a responder waits at least this long. */
  readonly minResponseBits: number;
  /** max TSDR: the slowest responder answers within this. */
  readonly maxResponseBits: number;
  /** TSET */
  readonly setupBits: number;
  /** TQUI */
  readonly quietBits: number;
  /** TID1: a master's silence after a reply or a token. */
  readonly tid1Bits: number;
  /** TID2: a master's silence after an SDN. */
  readonly tid2Bits: number;
  /** After an unanswered request, replies are discarded for this long, so that a late one is not taken for the next. */
  readonly guardBits: number;
  /** TTR */
  readonly targetRotationBits: number;
  /** G: the pause between two sweeps of the GAP, in target rotation times. */
  readonly gapFactor: number;
  /** HSA: the highest address that a master may have. */
  readonly hsa: number;
  readonly retries: number;
  /** No other master will come, so the GAP is never polled. */
  readonly onlyMaster: boolean;
}

export type ParameterOverrides = {
  readonly [Name in keyof Omit<BusParameters, "baud">]?: BusParameters[Name] | undefined;
};

/** Bus parameters as applications and files give them, with units. */
export interface BusSettings {
  readonly slot?: Time | undefined;
  readonly minResponse?: Time | undefined;
  readonly maxResponse?: Time | undefined;
  readonly tid1?: Time | undefined;
  readonly tid2?: Time | undefined;
  readonly guard?: Time | undefined;
  readonly targetRotation?: Time | undefined;
  readonly gapFactor?: number | undefined;
  readonly hsa?: number | undefined;
  readonly retries?: number | undefined;
  readonly onlyMaster?: boolean | undefined;
}

export const BUS_SETTING_KEYS = keysOf<BusSettings>({
  slot: true,
  minResponse: true,
  maxResponse: true,
  tid1: true,
  tid2: true,
  guard: true,
  targetRotation: true,
  gapFactor: true,
  hsa: true,
  retries: true,
  onlyMaster: true,
});

type Row = readonly [baud: number, slot: number, maxResponse: number, setup: number, quiet: number, retries: number];

const STANDARD: readonly Row[] = [
  [9_600, 100, 60, 1, 0, 1],
  [19_200, 100, 60, 1, 0, 1],
  [45_450, 640, 400, 95, 0, 1],
  [93_750, 100, 60, 1, 0, 1],
  [187_500, 100, 60, 1, 0, 1],
  [500_000, 200, 100, 1, 0, 1],
  [1_500_000, 300, 150, 1, 0, 1],
  [3_000_000, 400, 250, 4, 3, 2],
  [6_000_000, 600, 450, 8, 6, 3],
  [12_000_000, 1000, 800, 16, 9, 4],
];

export const STANDARD_RATES: readonly number[] = STANDARD.map(([baud]) => baud);

/** TSYN: the idle bits before a request or a token. */
export const SYNC_BITS = 33;
const FIRST_CHARACTER_BITS = 11;
const MAX_BITS = 2 ** 31 - 1;

/** Refuses a rate that no PROFIBUS device on a wire would understand. */
export function checkStandardRate(baud: number): number {
  if (STANDARD_RATES.includes(baud)) return baud;
  const rates = STANDARD_RATES.map(formatRate).join(", ");
  throw new ProfibusError("invalid-parameters", `baud ${baud} is not a PROFIBUS rate: use one of ${rates}`);
}

/**
 * The standard's parameters for a rate, with overrides, checked. A medium between two standard rates, such as a
 * radio, takes the row of the lower one.
 */
export function busParameters(baud: number, overrides: ParameterOverrides = {}): BusParameters {
  checkInteger("baud", baud, 1, MAX_BITS, "invalid-parameters");
  const [, slot, maxResponse, setup, quiet, retries] =
    STANDARD.findLast(([rate]) => rate <= baud) ?? (STANDARD[0] as Row);
  const { setupBits = setup, quietBits = quiet, minResponseBits = 11, maxResponseBits = maxResponse } = overrides;
  const { slotBits = slot } = overrides;
  const idleBits = SYNC_BITS + safetyMarginBits(setupBits, quietBits);
  return checked({
    baud,
    slotBits,
    minResponseBits,
    maxResponseBits,
    setupBits,
    quietBits,
    tid1Bits: overrides.tid1Bits ?? Math.max(idleBits, minResponseBits),
    tid2Bits: overrides.tid2Bits ?? Math.max(idleBits, maxResponseBits),
    guardBits: overrides.guardBits ?? 0,
    targetRotationBits: overrides.targetRotationBits ?? Math.min(20_000 + 16 * slotBits, MAX_BITS),
    gapFactor: overrides.gapFactor ?? 1,
    hsa: overrides.hsa ?? MAX_ADDRESS,
    retries: overrides.retries ?? retries,
    onlyMaster: overrides.onlyMaster ?? false,
  });
}

/** TSM */
export function safetyMarginBits(setupBits: number, quietBits: number): number {
  return 2 + 2 * setupBits + quietBits;
}

function checked(parameters: BusParameters): BusParameters {
  const { slotBits, minResponseBits, maxResponseBits, quietBits, tid1Bits, tid2Bits, guardBits } = parameters;
  const range = (name: string, value: number, min: number, max = MAX_BITS): number =>
    checkInteger(name, value, min, max, "invalid-parameters");
  range("slot (TSL), in bits,", slotBits, 1);
  range("setup (TSET), in bits,", parameters.setupBits, 0, 255);
  range("quiet (TQUI), in bits,", quietBits, 0, 255);
  range("minResponse (min TSDR), in bits,", minResponseBits, Math.max(11, quietBits));
  range("maxResponse (max TSDR), in bits,", maxResponseBits, minResponseBits);
  range("tid1 (TID1), in bits,", tid1Bits, SYNC_BITS);
  range("tid2 (TID2), in bits,", tid2Bits, SYNC_BITS);
  range("guard, in bits,", guardBits, 0, 2 * slotBits);
  range("targetRotation (TTR), in bits,", parameters.targetRotationBits, 1);
  range("gapFactor (G)", parameters.gapFactor, 1, 100);
  range("hsa", parameters.hsa, 0, MAX_ADDRESS);
  range("retries", parameters.retries, 0, 15);
  // Within a slot the first character must arrive, both of the slowest reply and of the successor's first frame.
  for (const [name, bits] of [
    ["maxResponse (max TSDR)", maxResponseBits],
    ["tid1 (TID1)", tid1Bits],
  ] as const) {
    const needed = bits + FIRST_CHARACTER_BITS;
    if (slotBits >= needed) continue;
    const message = `slot (TSL) of ${slotBits} bits does not cover ${name} of ${bits} bits and one character`;
    throw new ProfibusError("invalid-parameters", `${message}: use a slot of ${needed}bit or more`);
  }
  return parameters;
}

/** Checked parameters from settings with units. Each layer overrides those before it. */
export function resolveSettings(baud: number, ...layers: readonly BusSettings[]): BusParameters {
  const last = <Name extends keyof BusSettings>(name: Name): BusSettings[Name] =>
    layers.findLast((layer) => layer[name] !== undefined)?.[name];
  const bits = (time: Time | undefined): number | undefined =>
    time === undefined ? undefined : usToBits(parseTime(time, baud), baud);
  return busParameters(baud, {
    slotBits: bits(last("slot")),
    minResponseBits: bits(last("minResponse")),
    maxResponseBits: bits(last("maxResponse")),
    tid1Bits: bits(last("tid1")),
    tid2Bits: bits(last("tid2")),
    guardBits: bits(last("guard")),
    targetRotationBits: bits(last("targetRotation")),
    gapFactor: last("gapFactor"),
    hsa: last("hsa"),
    retries: last("retries"),
    onlyMaster: last("onlyMaster"),
  });
}

/** TTO: the silence after which the master with this address takes the token for lost. */
export function tokenTimeoutBits(slotBits: number, address: number): number {
  return (6 + 2 * address) * slotBits;
}

/** One master's times in microseconds. */
export interface Timing {
  readonly slotUs: number;
  readonly tid1Us: number;
  readonly tid2Us: number;
  readonly guardUs: number;
  readonly targetRotationUs: number;
  readonly gapPauseUs: number;
  readonly tokenTimeoutUs: number;
}

export function timingOf(parameters: BusParameters, address: number): Timing {
  const us = (bits: number): number => bitsToUs(bits, parameters.baud);
  return {
    slotUs: us(parameters.slotBits),
    tid1Us: us(parameters.tid1Bits),
    tid2Us: us(parameters.tid2Bits),
    guardUs: us(parameters.guardBits),
    targetRotationUs: us(parameters.targetRotationBits),
    gapPauseUs: us(parameters.gapFactor * parameters.targetRotationBits),
    tokenTimeoutUs: us(tokenTimeoutBits(parameters.slotBits, address)),
  };
}

/** How long a call waits for the token by default: time to claim one, or to be found in a predecessor's GAP sweep. */
export function patienceUs(parameters: BusParameters, address: number): number {
  const { tokenTimeoutUs, gapPauseUs, slotUs } = timingOf(parameters, address);
  return Math.max(10e6, 2 * tokenTimeoutUs, 1.5 * (gapPauseUs + (parameters.hsa + 1) * slotUs));
}
