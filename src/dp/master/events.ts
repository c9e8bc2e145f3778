import type { MasterEvent } from "../../fdl/master.js";
import type { Alarm } from "../alarm.js";
import type { DescribedDiagnosis } from "../diagnosis-words.js";
import type { DpMode } from "../settings.js";

/** A slave as its master sees it. The master keeps trying in every state but `stopped`. */
export type SlaveStatus =
  | "starting"
  | "data-exchange"
  | "missing"
  /** It has taken its parameters, but says that its data is not valid. */
  | "not-ready"
  /** Its ident number is another. */
  | "wrong-device"
  | "parameter-fault"
  | "config-fault"
  /** Another master owns it. */
  | "locked"
  | "invalid-reply"
  | "stopped";

interface OfSlave {
  /** Its name. */
  readonly slave: string;
  readonly address: number;
}

export interface DpMasterEvents {
  /** `message` gives the cause and the remedy; it is empty when all is well. */
  state: OfSlave & { readonly state: SlaveStatus; readonly message: string };
  /** The first inputs of each spell of data exchange, and every change. `timeUs` is on the bus's clock. */
  inputs: OfSlave & { readonly data: Uint8Array; readonly timeUs: number };
  /** The diagnosis has changed. */
  diagnosis: OfSlave & DescribedDiagnosis;
  alarm: OfSlave & Alarm;
  /** `message` gives the cause, if the application did not ask for it. */
  mode: { readonly mode: DpMode; readonly message: string };
  /** From the token ring and the port. */
  bus: MasterEvent | { readonly type: "link"; readonly up: boolean; readonly cause: string };
}

export interface DpStatistics {
  readonly cycles: number;
  readonly meanCycleUs: number;
  readonly maxCycleUs: number;
  readonly slaves: Readonly<
    Record<string, { readonly exchanges: number; readonly retries: number; readonly losses: number }>
  >;
}
