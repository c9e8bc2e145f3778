import { checkInteger, ProfibusError } from "../errors.js";
import type { Frame } from "../phl/received.js";
import { dataUnitLength } from "./encode.js";
import { BROADCAST, MAX_ADDRESS } from "./frame-format.js";
import type { Priority, Service, StationType } from "./function-code.js";

/** One message cycle that a master is asked to run. The same object may be asked for again once it is done. */
export interface Call {
  readonly service: Service;
  readonly priority: Priority;
  readonly to: number;
  readonly dsap?: number | undefined;
  readonly ssap?: number | undefined;
  /** Read once, when the first attempt is sent; retries repeat those bytes. */
  readonly data?: Uint8Array | undefined;
  /** Another station's address to send as, which a bridge needs. */
  readonly source?: number | undefined;
  /** In place of the bus's retries. */
  readonly retries?: number | undefined;
  /** The silence after an SDN, in place of TID2. */
  readonly idleAfterUs?: number | undefined;
  /** How long it may wait in the queue for a token. By default for ever. */
  readonly timeoutUs?: number | undefined;
  /** Called exactly once. */
  done(outcome: Outcome): void;
}

export type CallStatus =
  /** Acknowledged or answered; for an SDN, sent. */
  | "ok"
  | "no-reply"
  /** UE */
  | "user-error"
  /** RR */
  | "no-resources"
  /** RS */
  | "sap-inactive"
  /** RDL or RDH: data came back, but the request's data was not taken. */
  | "not-taken";

export interface CallResult {
  readonly status: CallStatus;
  readonly data: Uint8Array;
  /** Whether the responder took the request. Without a reply nobody knows: the reply may be what was lost. */
  readonly executed: "yes" | "no" | "unknown";
  /** The reply had high priority (DH or RDH). In DP this means that a diagnosis waits. */
  readonly urgent: boolean;
  /** How often the request was sent. */
  readonly attempts: number;
  /** What the responder says it is. E5 does not say. */
  readonly stationType: StationType | undefined;
}

export type Outcome =
  | (CallResult & { readonly reply: Frame | undefined })
  /** The request never reached the wire. */
  | { readonly status: "not-sent"; readonly error: ProfibusError };

/** Cyclic work, asked for when the master can send it, so that what it sends is fresh. */
export interface PollSource {
  /** It may also take a token visit's one cycle that needs no hold time, when no high-priority call waits. */
  readonly urgent: boolean;
  /** The next cycle of this pass, or nothing to end the pass. A pass may span several token visits. */
  next(): Call | undefined;
}

/** Refuses a call that no frame can carry. */
export function checkCall(call: Omit<Call, "done">, ownAddress: number): void {
  const { service, to, source = ownAddress, dsap, ssap, data } = call;
  if (to === BROADCAST && service !== "sdn") {
    throw new ProfibusError(
      "invalid-argument",
      "address 127 is the broadcast, which nobody answers: use the service sdn",
    );
  }
  checkInteger("the destination address", to, 0, BROADCAST);
  checkInteger("the source address", source, 0, MAX_ADDRESS);
  if (to === source) {
    throw new ProfibusError(
      "invalid-argument",
      `address ${to} is this master's own: give it or the target another address`,
    );
  }
  if (call.priority !== "high" && call.priority !== "low") {
    throw new ProfibusError("invalid-argument", `priority must be "high" or "low", not "${call.priority}"`);
  }
  if (call.retries !== undefined) checkInteger("retries", call.retries, 0, 15);
  dataUnitLength(dsap, ssap, data?.length ?? 0);
}
