import { toHex } from "../../text/hex.js";
import type { DescribedDiagnosis } from "../diagnosis-words.js";
import type { LinkPlan } from "../master-plan.js";
import { formatIdent } from "../sap.js";
import type { SlaveStatus } from "./events.js";

export interface Verdict {
  readonly state: SlaveStatus;
  readonly message: string;
}

/** Whether another master owns the slave. One that wants parameters may still name its last master. */
export function lockedBy({ master, flags }: DescribedDiagnosis, ownAddress: number): Verdict | undefined {
  if (master === undefined || master === ownAddress || flags.includes("wants-parameters")) return undefined;
  return { state: "locked", message: `master ${master} owns it: stop that master, or take this slave from it` };
}

/** What a diagnosis says of a slave that has been sent its parameters and configuration. */
export function judge(diagnosis: DescribedDiagnosis, plan: LinkPlan, ownAddress: number): Verdict {
  const { flags, ident, messages } = diagnosis;
  const locked = lockedBy(diagnosis, ownAddress);
  if (locked !== undefined) return locked;
  if (ident !== plan.ident) {
    const idents = `${formatIdent(ident)}, not ${formatIdent(plan.ident)}`;
    return { state: "wrong-device", message: `its ident is ${idents}: check the address and the GSD file` };
  }
  if (flags.includes("not-supported")) {
    return { state: "parameter-fault", message: "it does not support what was asked: check sync, freeze and dpv1" };
  }
  if (flags.includes("parameter-fault")) {
    const sent = toHex(plan.parameters.userParameters, " ") || "none";
    const message = `it refused its parameters (user parameters: ${sent}): check them against its GSD file`;
    return { state: "parameter-fault", message };
  }
  if (flags.includes("config-fault")) return { state: "config-fault", message: "" };
  if (flags.includes("wants-parameters")) return { state: "starting", message: "it has lost its parameters" };
  if (flags.includes("not-ready") || flags.includes("static")) {
    return { state: "not-ready", message: messages.join("; ") };
  }
  return { state: "data-exchange", message: "" };
}
