import { checkInteger, ProfibusError } from "../errors.js";
import { MAX_ADDRESS } from "../fdl/frame-format.js";
import { toBytes } from "../text/hex.js";
import { checkKeys } from "../text/keys.js";
import { countBytes } from "./bytes.js";
import { about, applicationTimeoutUs, type CheckedDevice, checkDevice, checkPlace, watchdogBaseMs } from "./checks.js";
import type { DiagnosisTexts } from "./diagnosis-words.js";
import { MAX_RECORD_LENGTH } from "./dpv1.js";
import { encodeIdentification } from "./identification.js";
import type { ImageMemory } from "./image.js";
import { createMailbox } from "./mailbox.js";
import { MAX_USER_PARAMETERS } from "./set-parameters.js";
import type { DpRecord, DpSlaveSettings } from "./settings.js";

export interface CheckedRecord {
  readonly slot: number;
  readonly index: number;
  readonly data: Uint8Array;
  readonly writable: boolean;
}

/** A slave's settings, checked, as plain data that can cross threads. It serves one slave, once. */
export interface SlavePlan extends CheckedDevice {
  readonly dpv1: boolean;
  readonly sync: boolean;
  readonly freeze: boolean;
  readonly failSafe: boolean;
  /** Where no DP-V1 status bytes choose it. */
  readonly watchdogBaseMs: number;
  readonly loopback: boolean;
  readonly addressChange: boolean;
  readonly maxUserParameters: number;
  readonly records: readonly CheckedRecord[];
  /** The I&M0 record. */
  readonly identification: Uint8Array;
  readonly applicationTimeoutUs: number;
  readonly diagnosisTexts: DiagnosisTexts | undefined;
  readonly memory: ImageMemory;
}

export function checkRecord(record: DpRecord): CheckedRecord {
  checkKeys("a record", record, ["slot", "index", "data", "writable"]);
  const { slot, index, data, writable = true } = record;
  return about(`the record at slot ${slot} index ${index}`, () => {
    checkPlace({ slot, index });
    const bytes = toBytes(data);
    checkInteger("its length", bytes.length, 0, MAX_RECORD_LENGTH);
    return { slot, index, data: bytes, writable };
  });
}

export function planSlave(settings: DpSlaveSettings): SlavePlan {
  const label = `slave ${settings.address}`;
  return about(label, () => {
    const device = checkDevice(settings, MAX_ADDRESS);
    const { inputs = new Uint8Array(device.inputBytes), records = [], identification, loopback = false } = settings;
    const initial = about("inputs", () => toBytes(inputs));
    if (initial.length !== device.inputBytes) {
      const lengths = `${countBytes(device.inputBytes, "input")}, and inputs has ${initial.length}`;
      throw new ProfibusError("invalid-argument", `its configuration makes ${lengths}`);
    }
    const { maxUserParameters = MAX_USER_PARAMETERS } = settings;
    return {
      ...device,
      dpv1: settings.dpv1 || records.length > 0 || identification !== undefined,
      sync: settings.sync ?? true,
      freeze: settings.freeze ?? true,
      failSafe: settings.failSafe ?? true,
      watchdogBaseMs: watchdogBaseMs(settings.watchdogBase ?? "10ms"),
      loopback,
      addressChange: settings.addressChange ?? true,
      maxUserParameters: checkInteger("maxUserParameters", maxUserParameters, 0, MAX_USER_PARAMETERS),
      records: records.map(checkRecord),
      identification: encodeIdentification(identification ?? {}),
      // A loopback needs no application for its inputs.
      applicationTimeoutUs: applicationTimeoutUs(settings.applicationTimeout ?? (loopback ? "off" : undefined)),
      diagnosisTexts: settings.diagnosisTexts,
      memory: {
        role: "slave",
        label,
        received: createMailbox(device.outputBytes),
        sent: createMailbox(device.inputBytes),
        initial,
        lifetimeUs: Number.POSITIVE_INFINITY,
      },
    };
  });
}
