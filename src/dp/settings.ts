import type { BytesInput } from "../text/hex.js";
import { keysOf } from "../text/keys.js";
import type { Time } from "../text/units.js";
import type { AlarmType } from "./alarm.js";
import type { DiagnosisTexts } from "./diagnosis-words.js";
import type { Identification } from "./identification.js";

/** What a master and the slave itself both need to know of a device. */
export interface DpDevice {
  readonly address: number;
  readonly ident: number;
  /** The configuration bytes, which give the lengths of inputs and outputs. */
  readonly config: BytesInput;
  /** A master switches DP-V1 on in the user parameters; a slave offers it. */
  readonly dpv1?: boolean | undefined;
  /** A master asks for it (not by default); a slave supports it (by default). */
  readonly sync?: boolean | undefined;
  /** As `sync`. */
  readonly freeze?: boolean | undefined;
  /** In Clear a master sends no output bytes, in place of zeros (not by default); a slave takes that (by default). */
  readonly failSafe?: boolean | undefined;
  /** The unit in which the slave counts its watchdog. By default 10 ms, or what the DP-V1 status bytes say. */
  readonly watchdogBase?: "1ms" | "10ms" | undefined;
  readonly diagnosisTexts?: DiagnosisTexts | undefined;
}

/** A slave as its master knows it. */
export interface DpSlaveDescription extends DpDevice {
  readonly userParameters?: BytesInput | undefined;
  /** The slave makes its outputs safe after this long without its master. 1 s by default, and more on a slow bus. */
  readonly watchdog?: Time | "off" | undefined;
  /** The shortest time between two polls. */
  readonly minInterval?: Time | undefined;
  /** Its groups for sync and freeze, from 1 to 8. */
  readonly groups?: readonly number[] | undefined;
  /** The DP-V1 alarms to enable, beside those that the user parameters enable. */
  readonly alarms?: readonly AlarmType[] | undefined;
  /** Older inputs are not fresh. By default the watchdog time. */
  readonly maxInputAge?: Time | undefined;
  /** Outputs that are not written again within this time become zeros. By default they stay. */
  readonly maxOutputAge?: Time | undefined;
  /** min TSDR for Set_Prm, where 0 leaves it as it is. By default the bus's. */
  readonly minResponseBits?: number | undefined;
  /** For a slave behind a bridge: an unanswered request is repeated, once a cycle, for this long. */
  readonly repeatFor?: Time | undefined;
}

/** In `clear` inputs are read and outputs are safe. In `stop` the slaves are released. */
export type DpMode = "operate" | "clear" | "stop";

export interface DpMasterSettings {
  readonly address: number;
  /** By name. Without any, the master sends only what it is asked to. */
  readonly slaves?: Readonly<Record<string, DpSlaveDescription>> | undefined;
  /** `operate` by default. */
  readonly mode?: DpMode | undefined;
  /** Starts a cycle this often. By default one follows the other. */
  readonly cycleTime?: Time | undefined;
  /** The default of each slave's `repeatFor`, which also holds for one-off services at other addresses. */
  readonly repeatFor?: Time | undefined;
  /** Outputs go to their safe state when the application's event loop stands still for this long. 1 s by default. */
  readonly applicationTimeout?: Time | "off" | undefined;
}

/** A DP-V1 record that a slave holds. */
export interface DpRecord {
  readonly slot: number;
  readonly index: number;
  readonly data: BytesInput;
  /** Whether a master may write it; true by default. */
  readonly writable?: boolean | undefined;
}

export interface DpSlaveSettings extends DpDevice {
  /** min TSDR at power-on, which a master can raise. By default the bus's. */
  readonly minResponse?: Time | undefined;
  /** The first inputs; zeros by default. */
  readonly inputs?: BytesInput | undefined;
  /** Copies outputs to inputs, as far as both go. */
  readonly loopback?: boolean | undefined;
  /** Whether it takes Set_Slave_Add; true by default. */
  readonly addressChange?: boolean | undefined;
  /** More user parameters than this are a parameter fault. */
  readonly maxUserParameters?: number | undefined;
  /** Giving records or `identification` implies `dpv1`. */
  readonly records?: readonly DpRecord[] | undefined;
  readonly identification?: Partial<Identification> | undefined;
  /** It reports its inputs as not valid when the application's event loop stands still for this long. 1 s by default. */
  readonly applicationTimeout?: Time | "off" | undefined;
}

/** One entry serves `startDpMaster` as a slave, and `startDpSlave` as the device itself. */
export type DpFileSlave = DpSlaveDescription & DpSlaveSettings;

/** Each end accepts the other's keys. */
export const DEVICE_KEYS = keysOf<DpFileSlave>({
  address: true,
  ident: true,
  config: true,
  dpv1: true,
  sync: true,
  freeze: true,
  failSafe: true,
  watchdogBase: true,
  diagnosisTexts: true,
  userParameters: true,
  watchdog: true,
  minInterval: true,
  groups: true,
  alarms: true,
  maxInputAge: true,
  maxOutputAge: true,
  minResponseBits: true,
  repeatFor: true,
  minResponse: true,
  inputs: true,
  loopback: true,
  addressChange: true,
  maxUserParameters: true,
  records: true,
  identification: true,
  applicationTimeout: true,
});
