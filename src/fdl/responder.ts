import { checkInteger } from "../errors.js";
import type { DataFrame } from "../phl/received.js";
import { encodeFrame, SHORT_ACK } from "./encode.js";
import { BROADCAST, MAX_DATA_LENGTH, MAX_SAP } from "./frame-format.js";
import {
  FRAME_COUNT_BIT,
  FRAME_COUNT_VALID,
  ResponseFunction,
  responseCode,
  type Service,
  type StationType,
  serviceOf,
} from "./function-code.js";

export type Answer =
  /** E5: taken, and nothing to send back. */
  | "ack"
  | "user-error"
  | "no-resources"
  | "sap-inactive"
  /** DL, or DH if `urgent`; RDL or RDH if `notTaken`. Without data and flags it is E5. The data is copied at once. */
  | { readonly data: Uint8Array; readonly urgent?: boolean; readonly notTaken?: boolean };

/** Executes a request, once, and answers from what it holds. It is never asked again for a retry. */
export type SapHandler = (request: DataFrame, service: Exclude<Service, "status">) => Answer;

const REFUSALS = {
  "user-error": ResponseFunction.userError,
  "no-resources": ResponseFunction.noResources,
  "sap-inactive": ResponseFunction.sapInactive,
} as const;

/** The slot of the default SAP, the one that a frame without an address extension means. */
const DEFAULT_SAP = MAX_SAP + 1;

/** The reply that `answer` makes to `request`: addresses and SAPs swapped. */
export function encodeAnswer(request: DataFrame, answer: Answer, stationType: StationType): Uint8Array {
  if (answer === "ack") return SHORT_ACK;
  const { sa: da, da: sa, ssap: dsap, dsap: ssap } = request;
  if (typeof answer === "string") return encodeFrame({ da, sa, fc: responseCode(REFUSALS[answer], stationType) });
  const { data, urgent, notTaken } = answer;
  if (data.length === 0 && !urgent && !notTaken) return SHORT_ACK;
  // The initiator chooses how many SAP bytes the reply has, so a buffer that fitted when it was loaded may not now.
  if (data.length + Number(dsap !== undefined) + Number(ssap !== undefined) > MAX_DATA_LENGTH) {
    return encodeAnswer(request, "user-error", stationType);
  }
  const { dataLow, dataHigh, notTakenLow, notTakenHigh } = ResponseFunction;
  const code = notTaken ? (urgent ? notTakenHigh : notTakenLow) : urgent ? dataHigh : dataLow;
  // Real devices reply with SD2 at any length, so that is the form that every master has met.
  return encodeFrame({ da, sa, fc: responseCode(code, stationType), dsap, ssap, data, variableLength: true });
}

/** The reply to an FDL status request. */
export function encodeStatus(request: DataFrame, stationType: StationType): Uint8Array {
  return encodeFrame({ da: request.sa, sa: request.da, fc: responseCode(ResponseFunction.ok, stationType) });
}

/** The answering half of a slave or a master: its SAPs, and the reply that it keeps for a retry. It has no timing. */
export class Responder {
  readonly counters = { executed: 0, repeated: 0, refused: 0 };
  readonly #saps = new Array<SapHandler | undefined>(DEFAULT_SAP + 1).fill(undefined);
  #lastInitiator = -1;
  #lastFrameCountBit = 0;
  #lastReply = SHORT_ACK;

  /** Sets the handler of a SAP, or deactivates it. `undefined` is the default SAP. */
  setSap(sap: number | undefined, handler: SapHandler | undefined): void {
    this.#saps[sap === undefined ? DEFAULT_SAP : checkInteger("sap", sap, 0, MAX_SAP)] = handler;
  }

  /** Forgets the stored reply, as after power-on. */
  reset(): void {
    this.#lastInitiator = -1;
  }

  /** Serves a request that is addressed to this station or to all. Gives the reply, if the service has one. */
  respond(request: DataFrame, stationType: StationType): Uint8Array | undefined {
    if (request.segmented) return undefined;
    const service = serviceOf(request);
    if (service === "sdn") {
      this.#execute(request, service);
      return undefined;
    }
    if (request.da === BROADCAST) return undefined;
    if (service === "status") return encodeStatus(request, stationType);

    const frameCountBit = request.fc & FRAME_COUNT_BIT;
    const counted = (request.fc & FRAME_COUNT_VALID) !== 0;
    if (counted && request.sa === this.#lastInitiator && frameCountBit === this.#lastFrameCountBit) {
      this.counters.repeated++;
      return this.#lastReply;
    }
    const answer = service === undefined ? "sap-inactive" : this.#execute(request, service);
    const acknowledgedOnly = service === "sda" && typeof answer !== "string";
    const fitted = acknowledgedOnly ? (answer.notTaken ? "no-resources" : "ack") : answer;
    this.#lastReply = encodeAnswer(request, fitted, stationType);
    // With neither bit set the initiator keeps no count, and there is nothing to compare its next request with.
    this.#lastInitiator = counted || frameCountBit !== 0 ? request.sa : -1;
    this.#lastFrameCountBit = frameCountBit;
    return this.#lastReply;
  }

  #execute(request: DataFrame, service: Exclude<Service, "status">): Answer {
    const answer = this.#saps[request.dsap ?? DEFAULT_SAP]?.(request, service) ?? "sap-inactive";
    if (typeof answer === "string" && answer !== "ack") this.counters.refused++;
    else this.counters.executed++;
    return answer;
  }
}
