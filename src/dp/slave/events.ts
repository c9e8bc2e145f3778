import type { DescribedDiagnosis } from "../diagnosis-words.js";
import type { GlobalControl } from "../global-control.js";
import type { SetParameters } from "../set-parameters.js";

export type DpSlaveState = "wait-parameters" | "wait-config" | "data-exchange" | "off";

export interface DpSlaveEvents {
  /** `master` is its owner. `message` says why it left data exchange, or what it refused. */
  state: { readonly state: DpSlaveState; readonly master: number | undefined; readonly message: string };
  /** The first outputs of each spell of data exchange, and every change, also that to the safe state. */
  outputs: { readonly data: Uint8Array; readonly timeUs: number };
  /** The port was lost, or is back. */
  link: { readonly up: boolean; readonly cause: string };
  /** It has accepted these. */
  parameters: SetParameters;
  /** Sync and freeze commands, and each change between Operate and Clear. */
  control: GlobalControl;
  /** Set_Slave_Add has moved it. */
  address: { readonly address: number };
  /** A master has written this record. */
  record: { readonly slot: number; readonly index: number; readonly data: Uint8Array };
  /** A master has fetched a diagnosis that differs from the one before. */
  diagnosis: DescribedDiagnosis;
}
