import { dpServiceName } from "../../src/dp/sap.js";
import { BROADCAST } from "../../src/fdl/frame-format.js";
import {
  FRAME_COUNT_VALID,
  functionOf,
  isDataFrame,
  isRequest,
  RequestFunction,
  serviceOf,
} from "../../src/fdl/function-code.js";
import type { BrokenReason, DataFrame, Frame } from "../../src/phl/received.js";

interface Sighting {
  /** When its last byte had arrived. Raw bytes and hex text have no times. */
  readonly timeUs: number | undefined;
  /** For E5 and broken bytes, which name nobody, these come from the request before. */
  readonly from: number | undefined;
  readonly to: number | undefined;
  /** The DP service if there is one, else the FDL service. A reply has that of its request. */
  readonly service: string;
  /** The request that this is, answers, or comes in place of an answer to. */
  readonly request: DataFrame | undefined;
}

export interface SeenFrame extends Sighting {
  readonly kind: "token" | "request" | "reply";
  readonly frame: Frame;
  /** `retry`: a request or a token again. `late`: the master had moved on. `second`: there already was a reply. */
  readonly remark: "retry" | "late" | "second" | undefined;
  /** The request before this frame, if nothing at all came in answer to it. */
  readonly unanswered: DataFrame | undefined;
}

export interface SeenBroken extends Sighting {
  readonly kind: "broken";
  readonly reason: BrokenReason;
  readonly bytes: Uint8Array;
}

/** Something on the wire, with what the frames before it tell about it. */
export type Seen = SeenFrame | SeenBroken;

const FDL_SERVICES: Readonly<Record<number, string>> = {
  [RequestFunction.sdaLow]: "SDA",
  [RequestFunction.sdaHigh]: "SDA",
  [RequestFunction.sdnLow]: "SDN",
  [RequestFunction.sdnHigh]: "SDN",
  [RequestFunction.srdLow]: "SRD",
  [RequestFunction.srdHigh]: "SRD",
  [RequestFunction.srdMulticast]: "SRD",
  [RequestFunction.status]: "FDL status",
  [RequestFunction.ident]: "Ident",
};

export function fdlServiceName(request: DataFrame): string {
  return FDL_SERVICES[functionOf(request)] ?? `Function ${functionOf(request)}`;
}

function serviceName(request: DataFrame): string {
  const fdl = fdlServiceName(request);
  const dp = dpServiceName(request.dsap, request.ssap);
  return dp !== undefined && fdl === (dp === "Global_Control" ? "SDN" : "SRD") ? dp : fdl;
}

function answers(reply: DataFrame, request: DataFrame | undefined): request is DataFrame {
  return reply.sa === request?.da && reply.da === request.sa;
}

/** Pairs replies with their requests, and notices retries and what goes unanswered. */
export class Exchanges {
  /** The last request that wants a reply, until the next request or token. */
  #request: DataFrame | undefined;
  #service = "";
  /** How many of its attempts have had no reply. */
  #owed = 0;
  #answered = false;
  #disturbed = false;
  #givenUp: DataFrame | undefined;
  /** The last frame, if it was a token, as `sa * 128 + da`. */
  #token = -1;

  frame(frame: Frame, timeUs: number | undefined): SeenFrame {
    if (frame.type === "SC" || (isDataFrame(frame) && !isRequest(frame))) return this.#reply(frame, timeUs);
    const before = this.#request;
    const unanswered = this.#answered || this.#disturbed ? undefined : before;
    const request = frame.type === "SD4" ? undefined : frame;
    const token = request === undefined && frame.da !== frame.sa ? frame.sa * 128 + frame.da : -1;
    const retry = request === undefined ? token >= 0 && token === this.#token : this.#repeats(request);
    const service = request === undefined ? "Token" : serviceName(request);
    const wantsReply = request !== undefined && request.da !== BROADCAST && serviceOf(request) !== "sdn";
    if (unanswered !== undefined) this.#givenUp = unanswered;
    this.#request = wantsReply ? request : undefined;
    this.#service = service;
    this.#owed = retry ? this.#owed + 1 : 1;
    this.#answered = this.#disturbed = false;
    this.#token = token;
    const kind = request === undefined ? "token" : "request";
    const remark = retry ? "retry" : undefined;
    return { kind, timeUs, from: frame.sa, to: frame.da, service, request, frame, remark, unanswered };
  }

  broken(reason: BrokenReason, bytes: Uint8Array, timeUs: number | undefined): SeenBroken {
    // Some masters poll their own address, and expect no answer.
    const awaited = !this.#answered && !this.#disturbed && this.#request?.da !== this.#request?.sa;
    const request = awaited ? this.#request : undefined;
    this.#disturbed = true;
    this.#token = -1;
    return { kind: "broken", timeUs, from: request?.da, to: request?.sa, service: "Broken", request, reason, bytes };
  }

  #repeats({ da, sa, fc, dsap }: DataFrame): boolean {
    const before = this.#request;
    if (before === undefined || da !== before.da || sa !== before.sa || fc !== before.fc) return false;
    if (dsap !== before.dsap || serviceOf(before) === "status") return false;
    // Without a valid frame count, an answered request that comes again is a new one.
    return (fc & FRAME_COUNT_VALID) !== 0 || !this.#answered;
  }

  #reply(frame: Frame, timeUs: number | undefined): SeenFrame {
    const addressed = isDataFrame(frame) ? frame : undefined;
    let request: DataFrame | undefined;
    let remark: SeenFrame["remark"];
    let service = addressed === undefined ? "Acknowledgement" : "Reply";
    // Broken bytes may have been another request, and E5 does not say whom it answers.
    if (addressed === undefined ? this.#request !== undefined && !this.#disturbed : answers(addressed, this.#request)) {
      request = this.#request;
      service = this.#service;
      if (this.#answered) remark = this.#owed > 0 ? "late" : this.#disturbed ? undefined : "second";
      this.#answered = true;
      this.#owed = Math.max(0, this.#owed - 1);
      this.#givenUp = undefined;
    } else if (addressed !== undefined && !this.#disturbed && answers(addressed, this.#givenUp)) {
      request = this.#givenUp;
      service = serviceName(request);
      remark = "late";
      this.#givenUp = undefined;
    }
    this.#token = -1;
    const from = addressed?.sa ?? request?.da;
    const to = addressed?.da ?? request?.sa;
    return { kind: "reply", timeUs, from, to, service, request, frame, remark, unanswered: undefined };
  }
}
