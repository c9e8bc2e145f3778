import { toHex } from "../text/hex.js";
import type { Alarm } from "./alarm.js";
import { bitAt, byteAt } from "./bytes.js";
import type { Diagnosis, DiagnosisBlock, DiagnosisFlag } from "./diagnosis.js";

type TextsByNumber = Readonly<Record<number, string>>;

/** Texts for a device block. As in a GSD file, bit 0 is the lowest of the byte after the block's header. */
export interface UnitTexts {
  /** Shown when the bit is set. */
  readonly bits?: TextsByNumber | undefined;
  /** Shown when the bit is clear. */
  readonly notBits?: TextsByNumber | undefined;
  readonly areas?: readonly { readonly first: number; readonly last: number; readonly values: TextsByNumber }[];
}

/** A device's own words for its diagnosis, which its GSD file gives. */
export interface DiagnosisTexts extends UnitTexts {
  /** For DP-V1 alarms and statuses, by the byte after the header (UnitDiagType). */
  readonly types?: Readonly<Record<number, UnitTexts>> | undefined;
  readonly channelErrors?: TextsByNumber | undefined;
  /** The name of the module that each identifier of the configuration belongs to. */
  readonly modules?: readonly string[] | undefined;
}

export interface DescribedDiagnosis extends Diagnosis {
  /** What is amiss, in words. Empty when all is well. */
  readonly messages: readonly string[];
}

const FLAG_WORDS: { readonly [Flag in DiagnosisFlag]?: string } = {
  missing: "station missing",
  "not-ready": "not ready for data exchange",
  "config-fault": "configuration fault",
  "not-supported": "a requested function is not supported",
  "invalid-reply": "invalid reply",
  "parameter-fault": "parameter fault",
  locked: "locked by another master",
  "wants-parameters": "wants parameters",
  static: "static diagnosis: its data is not valid",
  frozen: "inputs frozen",
  sync: "outputs held for sync",
  deactivated: "deactivated",
  overflow: "more diagnosis than it can send",
};

const CHANNEL_ERRORS: TextsByNumber = {
  1: "short circuit",
  2: "undervoltage",
  3: "overvoltage",
  4: "overload",
  5: "overtemperature",
  6: "wire break",
  7: "upper limit exceeded",
  8: "lower limit exceeded",
  9: "error",
};

const MODULE_STATUS = 2;
const MODULE_STATES = [undefined, "module fault", "wrong module", "no module"] as const;
const SPECIFIER_WORDS = { none: "", comes: " comes", goes: " goes", "goes-others-remain": " goes, others remain" };

function unitWords(body: Uint8Array, { bits = {}, notBits = {}, areas = [] }: UnitTexts): string[] {
  const words: (string | undefined)[] = [];
  const length = body.length * 8;
  for (let bit = 0; bit < length; bit++) words.push(bitAt(body, bit) ? bits[bit] : notBits[bit]);
  for (const { first, last, values } of areas) {
    if (first < 0 || last >= length) continue;
    let value = 0;
    for (let bit = last; bit >= first; bit--) value = value * 2 + Number(bitAt(body, bit));
    words.push(values[value]);
  }
  return words.filter((text) => text !== undefined);
}

/** Two bits for each slot, from slot 1. */
function moduleStates(data: Uint8Array): string[] {
  return Array.from({ length: data.length * 4 }, (_, index) => {
    const state = MODULE_STATES[(byteAt(data, index >> 2) >> ((index & 3) * 2)) & 3];
    return state === undefined ? [] : [`slot ${index + 1}: ${state}`];
  }).flat();
}

function alarmTitle({ type, slot, specifier }: Alarm): string {
  return `${type} alarm in slot ${slot}${SPECIFIER_WORDS[specifier]}`;
}

function blockWords(block: DiagnosisBlock, texts: DiagnosisTexts): string[] {
  const moduleName = (index: number): string => {
    const name = texts.modules?.[index];
    return name === undefined ? `module ${index}` : `module ${index} (${name})`;
  };
  const own = (body: Uint8Array): string[] => unitWords(body, texts.types?.[byteAt(body, 0)] ?? texts);
  const titled = (title: string, body: Uint8Array): string[] => {
    const words = own(body);
    if (words.length > 0) return words.map((text) => `${title}: ${text}`);
    return [body.length > 3 ? `${title}: ${toHex(body.subarray(3), " ")}` : title];
  };
  switch (block.kind) {
    case "device": {
      // A DP-V1 device keeps the form of its blocks when DP-V1 is not switched on.
      const words = own(block.body);
      if (words.length > 0 || block.body.every((byte) => byte === 0)) return words;
      return [`device diagnosis ${toHex(block.body, " ")}`];
    }
    case "alarm":
      return titled(alarmTitle(block.alarm), block.body);
    case "status": {
      if (block.type === MODULE_STATUS) return moduleStates(block.body.subarray(3));
      const quiet = own(block.body).length === 0 && block.body.subarray(2).every((byte) => byte === 0);
      return quiet ? [] : titled(`status of slot ${block.slot}`, block.body);
    }
    case "modules":
      return block.modules.map((index) => `${moduleName(index)} has a fault`);
    case "channel": {
      const error = texts.channelErrors?.[block.error] ?? CHANNEL_ERRORS[block.error] ?? `error ${block.error}`;
      const direction = block.direction === "input" || block.direction === "output" ? `${block.direction} ` : "";
      return [`${moduleName(block.module)}, ${direction}channel ${block.channel}: ${error}`];
    }
    case "revision":
      return [];
    case "malformed":
      return [`malformed diagnosis ${toHex(block.bytes, " ")}`];
  }
}

/** What is amiss, in words. Empty when all is well. */
export function describeDiagnosis({ flags, blocks }: Diagnosis, texts: DiagnosisTexts = {}): string[] {
  const details = blocks.flatMap((block) => blockWords(block, texts));
  if (details.length === 0 && flags.includes("extended")) details.push("the device reports a fault");
  return [...flags.flatMap((flag) => FLAG_WORDS[flag] ?? []), ...details];
}

export function withMessages(diagnosis: Diagnosis, texts?: DiagnosisTexts): DescribedDiagnosis {
  return { ...diagnosis, messages: describeDiagnosis(diagnosis, texts) };
}
