import type { AckFrame, DataFrame } from "../../phl/received.js";
import type { Call, CallStatus, Outcome } from "../call.js";
import { NO_DATA } from "../frame-format.js";
import { functionOf, ResponseFunction, stationTypeOf } from "../function-code.js";

/** What a frame that is no request and no token can be. */
export type Reply = DataFrame | AckFrame;

function statusOf(reply: Reply): CallStatus | undefined {
  if (reply.type === "SC") return "ok";
  switch (functionOf(reply)) {
    case ResponseFunction.dataLow:
    case ResponseFunction.dataHigh:
    case ResponseFunction.ok:
    case ResponseFunction.noData:
      return "ok";
    case ResponseFunction.userError:
      return "user-error";
    case ResponseFunction.noResources:
      return "no-resources";
    case ResponseFunction.sapInactive:
      return "sap-inactive";
    case ResponseFunction.notTakenLow:
    case ResponseFunction.notTakenHigh:
      return "not-taken";
    default:
      return undefined;
  }
}

/** Whether it has the form of the answer to an FDL status request. */
export function isStatusReply(reply: Reply): reply is DataFrame {
  return reply.type !== "SC" && functionOf(reply) === ResponseFunction.ok && isBare(reply);
}

function isBare(reply: DataFrame): boolean {
  return reply.dsap === undefined && reply.ssap === undefined && reply.data.length === 0;
}

/** Whether this can be the reply to `call`, sent from `source`: addresses and SAPs swapped, and a fitting function. */
export function answers(reply: Reply, call: Call, source: number): boolean {
  if (reply.type === "SC") return call.service !== "status";
  if (reply.sa !== call.to || reply.da !== source || reply.segmented || statusOf(reply) === undefined) return false;
  if (call.service === "status") return isStatusReply(reply);
  // An acknowledgement or a refusal need not repeat the SAPs.
  if ((reply.dsap !== call.ssap || reply.ssap !== call.dsap) && !isBare(reply)) return false;
  return call.service === "srd" || (functionOf(reply) <= ResponseFunction.sapInactive && reply.data.length === 0);
}

/** The outcome of a cycle that was sent. An SDN has no reply, and nobody knows who took it. */
export function outcomeOf(call: Call, reply: Reply | undefined, attempts: number): Outcome {
  const status = reply === undefined ? (call.service === "sdn" ? "ok" : "no-reply") : (statusOf(reply) as CallStatus);
  const frame = reply?.type === "SC" ? undefined : reply;
  const code = frame === undefined ? undefined : functionOf(frame);
  return {
    status,
    data: frame?.data ?? NO_DATA,
    executed: reply === undefined ? "unknown" : status === "ok" ? "yes" : "no",
    urgent: code === ResponseFunction.dataHigh || code === ResponseFunction.notTakenHigh,
    attempts,
    stationType: frame === undefined ? undefined : stationTypeOf(frame),
    reply,
  };
}
