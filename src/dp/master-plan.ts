import { checkInteger, ProfibusError } from "../errors.js";
import { MAX_ADDRESS, NO_DATA, SD2_OVERHEAD } from "../fdl/frame-format.js";
import type { BusParameters } from "../fdl/parameters.js";
import { CHARACTER_BITS } from "../phl/character.js";
import { toBytes } from "../text/hex.js";
import { checkKeys, isRecord } from "../text/keys.js";
import { bitsToUs, formatTime, parseTime, type Time } from "../text/units.js";
import { alarmType } from "./alarm.js";
import { byteAt } from "./bytes.js";
import {
  about,
  applicationTimeoutUs,
  type CheckedDevice,
  checkChoice,
  checkDevice,
  positiveTime,
  watchdogBaseMs,
} from "./checks.js";
import type { DiagnosisTexts } from "./diagnosis-words.js";
import { groupMask } from "./global-control.js";
import type { ImageMemory } from "./image.js";
import { createMailbox } from "./mailbox.js";
import { MAX_SLAVE_ADDRESS } from "./sap.js";
import {
  DPV1_STATUS_LENGTH,
  Dpv1Status,
  MAX_USER_PARAMETERS,
  type SetParameters,
  watchdogFactors,
  watchdogUs,
} from "./set-parameters.js";
import { DEVICE_KEYS, type DpMasterSettings, type DpMode, type DpSlaveDescription } from "./settings.js";

export const DP_MODES: readonly DpMode[] = ["operate", "clear", "stop"];

/** One slave, checked and in the master's units. */
export interface LinkPlan extends CheckedDevice {
  readonly name: string;
  readonly parameters: SetParameters;
  readonly dpv1: boolean;
  readonly failSafe: boolean;
  /** The watchdog time, or without one what it would be by default. */
  readonly lostAfterUs: number;
  readonly minIntervalUs: number;
  readonly maxInputAgeUs: number;
  readonly repeatForUs: number;
  readonly diagnosisTexts: DiagnosisTexts | undefined;
  readonly memory: ImageMemory;
}

/** A master's settings, checked, as plain data that can cross threads. It serves one master, once. */
export interface MasterPlan {
  readonly address: number;
  readonly bus: BusParameters;
  readonly mode: DpMode;
  /** 0 if one cycle follows the other. */
  readonly cycleUs: number;
  /** A generous bound on the time between two polls of a slave. */
  readonly slowCycleUs: number;
  /** If all slaves but one failed at once, their retries could outlast that one's watchdog. */
  readonly putsOffRetries: boolean;
  readonly repeatForUs: number;
  readonly applicationTimeoutUs: number;
  readonly slaves: readonly LinkPlan[];
}

const SHORTEST_DEFAULT_WATCHDOG_US = 1e6;
const LONGEST_DEFAULT_WATCHDOG_US = 600e6;
/** The characters of an SD2 frame beside its data. */
const FRAME_OVERHEAD = SD2_OVERHEAD + 3;

const refusal = (message: string): ProfibusError => new ProfibusError("invalid-argument", message);

/** The user parameters, with the DP-V1 status bytes saying what the description asks for. */
function userParametersOf({ userParameters = NO_DATA, alarms = [], ...slave }: DpSlaveDescription): Uint8Array {
  const given = about("userParameters", () => toBytes(userParameters));
  checkInteger("the length of userParameters", given.length, 0, MAX_USER_PARAMETERS);
  if (!slave.dpv1) {
    if (alarms.length > 0) throw refusal("alarms are part of DP-V1: set dpv1 too");
    return given;
  }
  const bytes = new Uint8Array(Math.max(given.length, DPV1_STATUS_LENGTH));
  bytes.set(given);
  let status = byteAt(bytes, 0) | Dpv1Status.enable | (slave.failSafe ? Dpv1Status.failSafe : 0);
  if (slave.watchdogBase === "1ms") status |= Dpv1Status.watchdogBase1ms;
  if (slave.watchdogBase === "10ms") status &= ~Dpv1Status.watchdogBase1ms;
  bytes[0] = status;
  bytes[1] = alarms.reduce((enabled, type) => enabled | alarmType(type).enable, byteAt(bytes, 1));
  return bytes;
}

type Common = Pick<MasterPlan, "bus" | "cycleUs" | "slowCycleUs" | "repeatForUs">;

function planLink(name: string, slave: DpSlaveDescription, device: CheckedDevice, common: Common): LinkPlan {
  const { bus, cycleUs, slowCycleUs } = common;
  const time = (key: string, value: Time | undefined, otherwise: number): number =>
    value === undefined ? otherwise : about(key, () => parseTime(value, bus.baud));
  const limit = (key: string, value: Time | undefined, otherwise: number): number =>
    value === undefined ? otherwise : positiveTime(key, value, bus.baud);
  const userParameters = userParametersOf(slave);
  const fineBase = slave.dpv1 && byteAt(userParameters, 0) & Dpv1Status.watchdogBase1ms;
  const baseMs = watchdogBaseMs(slave.watchdogBase ?? (fineBase ? "1ms" : "10ms"));
  const minIntervalUs = time("minInterval", slave.minInterval, 0);
  const repeatForUs = time("repeatFor", slave.repeatFor, common.repeatForUs);
  const usualUs = Math.max(SHORTEST_DEFAULT_WATCHDOG_US, 2 * (slowCycleUs + minIntervalUs + repeatForUs));
  const defaultUs = Math.min(usualUs, (LONGEST_DEFAULT_WATCHDOG_US * baseMs) / 10);
  const watchdogOn = slave.watchdog !== "off";
  const parameters: SetParameters = {
    lock: true,
    unlock: false,
    sync: slave.sync ?? false,
    freeze: slave.freeze ?? false,
    watchdogOn,
    watchdogFactors: watchdogOn ? watchdogFactors(limit("watchdog", slave.watchdog, defaultUs), baseMs) : [1, 1],
    minResponseBits: checkInteger("min TSDR, in bits,", slave.minResponseBits ?? bus.minResponseBits, 0, 255),
    ident: device.ident,
    groups: groupMask(slave.groups),
    userParameters,
  };
  const lostAfterUs = watchdogUs(parameters, baseMs) ?? usualUs;
  if (cycleUs > 0 && minIntervalUs > cycleUs) {
    throw refusal(`it needs ${formatTime(minIntervalUs)} between polls: raise cycleTime to that or more`);
  }
  const pollUs = Math.max(cycleUs, minIntervalUs);
  if (lostAfterUs <= pollUs) {
    const times = `${formatTime(lostAfterUs)} would run out between polls that are ${formatTime(pollUs)} apart`;
    throw refusal(`its watchdog of ${times}: use a longer one`);
  }
  return {
    ...device,
    name,
    parameters,
    dpv1: slave.dpv1 ?? false,
    failSafe: slave.failSafe ?? false,
    lostAfterUs,
    minIntervalUs,
    maxInputAgeUs: limit("maxInputAge", slave.maxInputAge, lostAfterUs),
    repeatForUs,
    diagnosisTexts: slave.diagnosisTexts,
    memory: {
      role: "master",
      label: `slave "${name}"`,
      received: createMailbox(device.inputBytes),
      sent: createMailbox(device.outputBytes),
      initial: new Uint8Array(device.outputBytes),
      lifetimeUs: limit("maxOutputAge", slave.maxOutputAge, Number.POSITIVE_INFINITY),
    },
  };
}

/**
 * Every slave takes half as long as a timeout, one is lost, and another is probed. Twice this, the default watchdog,
 * covers a cycle in which none answers.
 */
function slowCycleBits(devices: readonly CheckedDevice[], bus: BusParameters): number {
  const characters = devices.reduce((sum, slave) => sum + 2 * FRAME_OVERHEAD + slave.inputBytes + slave.outputBytes, 0);
  const turnarounds = devices.length * ((bus.slotBits + bus.guardBits) / 2 + bus.tid1Bits);
  return characters * CHARACTER_BITS + turnarounds + (bus.retries + 3) * (bus.slotBits + bus.guardBits);
}

/** Checks everything, so that a mistake is refused before anything is sent. */
export function planMaster(settings: DpMasterSettings, bus: BusParameters): MasterPlan {
  const address = checkInteger("the master's address", settings.address, 0, MAX_ADDRESS);
  if (!isRecord(settings.slaves ?? {})) throw refusal("slaves are given by name, as in { valves: { address: 8, … } }");
  const owners = new Map([[address, "the master"]]);
  const slaves = Object.entries(settings.slaves ?? {}).map(([name, slave]) =>
    about(`slave "${name}"`, () => {
      checkKeys("a description", slave, DEVICE_KEYS);
      if (slave.address === MAX_ADDRESS) {
        throw refusal("address 126 is only for new devices: give it an address of its own first");
      }
      const device = checkDevice(slave, MAX_SLAVE_ADDRESS);
      const owner = owners.get(device.address);
      if (owner !== undefined) throw refusal(`address ${device.address} is also that of ${owner}: change one of them`);
      owners.set(device.address, `slave "${name}"`);
      return { name, slave, device };
    }),
  );
  const { cycleTime, repeatFor = "0s" } = settings;
  const cycleUs = cycleTime === undefined ? 0 : positiveTime("cycleTime", cycleTime, bus.baud);
  const devices = slaves.map(({ device }) => device);
  const common: Common = {
    bus,
    cycleUs,
    slowCycleUs: cycleUs + bitsToUs(slowCycleBits(devices, bus), bus.baud),
    repeatForUs: about("repeatFor", () => parseTime(repeatFor, bus.baud)),
  };
  const links = slaves.map(({ name, slave, device }) =>
    about(`slave "${name}"`, () => planLink(name, slave, device, common)),
  );
  // An attempt that fails takes at most twice a slow exchange.
  const failingCycleUs = cycleUs + 2 * (bus.retries + 1) * (common.slowCycleUs - cycleUs);
  return {
    ...common,
    address,
    putsOffRetries: links.some(({ lostAfterUs }) => lostAfterUs < failingCycleUs),
    mode: checkChoice("mode", settings.mode ?? "operate", DP_MODES),
    applicationTimeoutUs: applicationTimeoutUs(settings.applicationTimeout),
    slaves: links,
  };
}
