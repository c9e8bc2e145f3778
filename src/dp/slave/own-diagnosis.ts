import { NO_DATA } from "../../fdl/frame-format.js";
import { sameBytes } from "../../text/hex.js";
import { MAX_ALARM_DATA } from "../alarm.js";
import type { Emit } from "../callbacks.js";
import {
  type Diagnosis,
  type DiagnosisFlag,
  decodeDiagnosis,
  encodeDiagnosis,
  STANDARD_DIAGNOSIS_LENGTH,
} from "../diagnosis.js";
import { withMessages } from "../diagnosis-words.js";
import { MAX_DP_DATA } from "../sap.js";
import type { SlavePlan } from "../slave-plan.js";
import type { DpSlaveEvents } from "./events.js";

/** The part of a slave's diagnosis that its application sets. */
export interface OwnDiagnosis {
  readonly extended: Uint8Array;
  readonly fault: boolean;
  readonly static: boolean;
}

/** With DP-V1, room is kept for the longest alarm. */
export function maxExtendedDiagnosis(dpv1: boolean): number {
  return MAX_DP_DATA - STANDARD_DIAGNOSIS_LENGTH - (dpv1 ? MAX_ALARM_DATA + 4 : 0);
}

/** A slave's diagnosis, and whether its master has yet to fetch it. */
export class SlaveDiagnosis {
  #waiting = false;
  /** Inputs have gone out that were not valid. The owner must learn that, even if they are valid again by then. */
  #sentInvalid = false;
  #own: OwnDiagnosis = { extended: NO_DATA, fault: false, static: false };
  #last = NO_DATA;

  constructor(
    private readonly plan: SlavePlan,
    private readonly emit: Emit<DpSlaveEvents>,
    private readonly applicationSilenceUs: () => number,
  ) {}

  set(own: OwnDiagnosis): void {
    this.#own = own;
    this.changed();
  }

  changed(): void {
    this.#waiting = true;
  }

  /** Whether the inputs that are being sent must announce a diagnosis. */
  announce(): boolean {
    this.#sentInvalid ||= this.#inputsInvalid();
    return this.#waiting || this.#sentInvalid;
  }

  /** The owner has read it. */
  fetched(): void {
    this.#waiting = this.#sentInvalid = false;
  }

  encode(
    state: { readonly [Flag in DiagnosisFlag]?: boolean },
    master: number | undefined,
    alarm: Uint8Array,
  ): Uint8Array {
    const { ident, dpv1, diagnosisTexts } = this.plan;
    const all = { ...state, extended: this.#own.fault, static: this.#sentInvalid || this.#inputsInvalid() };
    const flags = (Object.keys(all) as DiagnosisFlag[]).filter((flag) => all[flag]);
    const bytes = encodeDiagnosis({ flags, master, ident, extended: Uint8Array.of(...this.#own.extended, ...alarm) });
    if (!sameBytes(bytes, this.#last)) {
      this.#last = bytes;
      this.emit("diagnosis", withMessages(decodeDiagnosis(bytes, { dpv1 }) as Diagnosis, diagnosisTexts));
    }
    return bytes;
  }

  /** The application says so, or has hung and no longer updates them. */
  #inputsInvalid(): boolean {
    return this.#own.static || this.applicationSilenceUs() > this.plan.applicationTimeoutUs;
  }
}
