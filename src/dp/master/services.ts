import { ProfibusError } from "../../errors.js";
import type { CallResult } from "../../fdl/call.js";
import type { Clock } from "../../phl/clock.js";
import { type Diagnosis, decodeDiagnosis } from "../diagnosis.js";
import { dpServiceName, formatIdent, Sap } from "../sap.js";
import { encodeSetAddress } from "../set-address.js";
import type { Errand, Request } from "./errands.js";

/** The FDL does not retry a first request, so one that does no harm when repeated is tried this often. */
const TRIES = 3;
/** A slave may be silent for this long while it stores its new address. */
const ADDRESS_CHANGE_US = 1_000_000;

export function* insist(request: Request): Errand<CallResult> {
  for (let tries = 1; ; tries++) {
    const result = yield request;
    if (result.status !== "no-reply" || tries === TRIES) return result;
  }
}

/** The reply's data. `hint` says why a slave may refuse this request. */
export function accepted({ status, data }: CallResult, { to, dsap, ssap }: Request, hint: string): Uint8Array {
  if (status === "ok") return data;
  const service = dpServiceName(dsap, ssap);
  if (status !== "no-reply") {
    throw new ProfibusError("refused", `station ${to} refused ${service} (${status}): ${hint}`, { status });
  }
  const remedy = "check its address, power and cable, and the bit rate";
  throw new ProfibusError("no-reply", `station ${to} did not answer ${service}: ${remedy}`, { executed: "unknown" });
}

/** Slave_Diag, Get_Cfg, Rd_Inp or Rd_Outp, which any master may use. */
export function* readService(to: number, dsap: number): Errand<Uint8Array> {
  const request = { to, dsap, ssap: Sap.master };
  const cyclic = dsap === Sap.readInputs || dsap === Sap.readOutputs;
  const hint = cyclic ? "a slave offers it only in data exchange" : "is it a DP slave?";
  return accepted(yield* insist(request), request, hint).slice();
}

export function* readDiagnosis(to: number, dpv1 = false): Errand<Diagnosis> {
  const diagnosis = decodeDiagnosis(yield* readService(to, Sap.diagnosis), { dpv1 });
  if (diagnosis !== undefined) return diagnosis;
  throw new ProfibusError("invalid-reply", `station ${to} answered Slave_Diag without a diagnosis: is it a DP slave?`);
}

export interface AddressChange {
  readonly address: number;
  /** If given, a device with another ident is left alone. */
  readonly ident?: number | undefined;
  /** The slave is to refuse any later change. On many devices only a factory reset undoes this. */
  readonly lock?: boolean | undefined;
}

export interface AddressChanged {
  readonly ident: number;
  /** It answers at the new address. If not, it ignored the change or takes it at its next power-on. */
  readonly confirmed: boolean;
}

/** Set_Slave_Add, which a slave acknowledges whether or not it obeys. So this looks before and after. */
export function* setAddress(to: number, change: AddressChange, clock: Clock): Errand<AddressChanged> {
  const { address, lock = false } = change;
  const refusal = (message: string): ProfibusError => new ProfibusError("refused", message);
  const { ident, master, flags } = yield* readDiagnosis(to);
  if (change.ident !== undefined && change.ident !== ident) {
    throw refusal(`slave ${to} has ident ${formatIdent(ident)}, not ${formatIdent(change.ident)}: check the address`);
  }
  if (master !== undefined && !flags.includes("wants-parameters")) {
    throw refusal(`slave ${to} keeps its address while master ${master} owns it: stop that master first`);
  }
  const probe = { to: address, dsap: Sap.diagnosis, ssap: Sap.master };
  if (address !== to && (yield* insist(probe)).status !== "no-reply") {
    throw refusal(`another station already answers at address ${address}: choose a free one`);
  }
  const request = { to, dsap: Sap.setAddress, ssap: Sap.master, data: encodeSetAddress({ address, ident, lock }) };
  const result = yield request;
  // If the acknowledgement was lost, the slave has moved before the retry.
  if (result.status !== "no-reply") accepted(result, request, "its address is set by switches, or is locked");
  const deadlineUs = clock.now() + ADDRESS_CHANGE_US;
  do {
    if (decodeDiagnosis((yield probe).data)?.ident === ident) return { ident, confirmed: true };
  } while (clock.now() < deadlineUs);
  return { ident, confirmed: false };
}
