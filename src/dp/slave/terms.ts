import { byteAt } from "../bytes.js";
import { formatIdent } from "../sap.js";
import { DPV1_STATUS_LENGTH, Dpv1Status, type SetParameters, watchdogUs } from "../set-parameters.js";
import type { SlavePlan } from "../slave-plan.js";

/** Why a slave waits for parameters again. The fault stays in its diagnosis until it accepts some. */
export interface Objection {
  readonly fault: "parameter-fault" | "not-supported" | "config-fault";
  readonly message: string;
}

/** What accepted parameters mean to a slave. */
export interface Terms {
  /** Infinity when it is off. */
  readonly watchdogUs: number;
  readonly groups: number;
  readonly dpv1: boolean;
  /** The second DP-V1 status byte. */
  readonly alarms: number;
}

export function judgeParameters(parameters: SetParameters, plan: SlavePlan): Terms | Objection {
  const { ident, userParameters, groups } = parameters;
  const wrong = (message: string): Objection => ({ fault: "parameter-fault", message });
  if (ident !== plan.ident)
    return wrong(`the master expects ident ${formatIdent(ident)}, not ${formatIdent(plan.ident)}`);
  for (const feature of ["sync", "freeze"] as const) {
    if (parameters[feature] && !plan[feature]) {
      return { fault: "not-supported", message: `the master asks for ${feature}, which this slave does not support` };
    }
  }
  if (userParameters.length > plan.maxUserParameters) {
    return wrong(`the master sent ${userParameters.length} user parameter bytes, and ${plan.maxUserParameters} fit`);
  }
  const hasStatus = plan.dpv1 && userParameters.length >= DPV1_STATUS_LENGTH;
  const status = hasStatus ? byteAt(userParameters, 0) : 0;
  const chosenBaseMs = status & Dpv1Status.watchdogBase1ms ? 1 : 10;
  const us = watchdogUs(parameters, hasStatus ? chosenBaseMs : plan.watchdogBaseMs) ?? Number.POSITIVE_INFINITY;
  if (us === 0) return wrong("the master switched the watchdog on with a factor of 0");
  const dpv1 = (status & Dpv1Status.enable) !== 0;
  return { watchdogUs: us, groups, dpv1, alarms: dpv1 ? byteAt(userParameters, 1) : 0 };
}
