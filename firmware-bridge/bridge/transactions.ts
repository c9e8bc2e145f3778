import { FRAME_COUNT_BIT, FRAME_COUNT_VALID, serviceOf } from "../../src/fdl/function-code.js";
import { answers, type Reply } from "../../src/fdl/master/reply.js";
import type { Timer } from "../../src/phl/clock.js";
import type { DataFrame } from "../../src/phl/received.js";
import { sameBytes } from "../../src/text/hex.js";
import { BridgeCall } from "./call.js";
import type { BridgeContext, Served } from "./context.js";
import type { ReplyMessage, RequestMessage } from "./message.js";

export const TRANSACTION_LIMIT = 1024;

/** A responder's reply, and a time at which it had not been sent yet. */
export interface Result {
  readonly reply: Reply;
  readonly sampledUs: number;
}

/** `silent` tells a responder that did not answer from a transaction that ran out of time. */
export type OnEnd = (result: Result | undefined, silent: boolean) => void;

interface Transaction {
  readonly number: number;
  readonly port: number;
  readonly request: DataFrame;
  readonly expiresUs: number;
  readonly abortTimer: Timer;
  /** Takes the result at once. Without it the reply is stored for the initiator's repeat. */
  readonly onEnd: OnEnd | undefined;
  reply: Reply | undefined;
}

/** A repeat has the same addresses, SAPs, service and data, whatever its frame count bits. */
export function sameRequest(a: DataFrame, b: DataFrame): boolean {
  if (a.da !== b.da || a.sa !== b.sa || a.dsap !== b.dsap || a.ssap !== b.ssap) return false;
  return serviceOf(a) === serviceOf(b) && sameBytes(a.data, b.data);
}

/** An FDL retry of the request just before it: the initiator has not heard a reply. */
export function isRetry(request: DataFrame, earlier: DataFrame): boolean {
  const counted = (request.fc & FRAME_COUNT_VALID) !== 0 && (earlier.fc & (FRAME_COUNT_VALID | FRAME_COUNT_BIT)) !== 0;
  return counted && ((request.fc ^ earlier.fc) & FRAME_COUNT_BIT) === 0 && sameRequest(request, earlier);
}

/** The first bridge's list of open transactions (LOT INI). */
export class OpenTransactions {
  /** Set during the mobility procedure: nothing new is opened. */
  blocked = false;
  /** Told whenever a transaction has got its reply or has ended. */
  onProgress: (() => void) | undefined;
  readonly #open: Transaction[] = [];
  /** Starts at random, so that a reply from before a restart finds no transaction. */
  #nextNumber: number;

  constructor(
    private readonly context: BridgeContext,
    private readonly send: (port: number, message: RequestMessage) => void,
  ) {
    this.#nextNumber = Math.floor(context.random() * 2 ** 32);
  }

  /** No transaction would be cut short by a handoff. A stored reply between two fixed stations can wait. */
  get settled(): boolean {
    const { routes } = this.context;
    for (const { reply, request } of this.#open) {
      if (reply === undefined || routes.isMobile(request.sa) || routes.isMobile(request.da)) return false;
    }
    return true;
  }

  /** Answers a repeat from the stored reply. Anything else stays unanswered; `onNew` is told of a new request. */
  repeat(port: number, request: DataFrame, lifetimeUs: number, onNew?: () => void): Served | undefined {
    for (const transaction of this.#open) {
      if (transaction.port !== port || transaction.onEnd || !sameRequest(transaction.request, request)) continue;
      const { reply, expiresUs } = transaction;
      // A real clock delivers waiting input before it fires a timer, so the time is checked here too.
      if (reply === undefined || this.context.clock.now() >= expiresUs) return undefined;
      this.#close(transaction);
      this.onProgress?.();
      return { bytes: reply.bytes, untilUs: expiresUs };
    }
    if (this.blocked) return undefined;
    onNew?.();
    this.open(port, request, lifetimeUs);
    return undefined;
  }

  /** Sends a request on its way. Gives false if the list is full. */
  open(port: number, request: DataFrame, lifetimeUs: number, onEnd?: OnEnd): boolean {
    const { clock, counters, config } = this.context;
    if (this.#open.length >= TRANSACTION_LIMIT) {
      counters.overflows++;
      return false;
    }
    const number = this.#nextNumber;
    this.#nextNumber = (number + 1) >>> 0;
    const expiresUs = clock.now() + lifetimeUs;
    const abortTimer = clock.timer(() => {
      if (transaction.reply) counters.unclaimed++;
      else counters.aborted++;
      this.#end(transaction, undefined);
    });
    const transaction: Transaction = { number, port, request, expiresUs, abortTimer, onEnd, reply: undefined };
    this.#open.push(transaction);
    abortTimer.at(expiresUs);
    counters.opened++;
    const origin = config.ports[port]?.address ?? 0;
    this.send(port, { kind: "request", origin, transaction: number, lifetimeUs, frame: request });
    return true;
  }

  onReply({ transaction: number, frame: reply, lifetimeUs }: ReplyMessage): void {
    const transaction = this.#open.find((open) => open.number === number);
    if (transaction === undefined || transaction.reply) return;
    const { request, expiresUs } = transaction;
    const call = new BridgeCall(serviceOf(request) ?? "srd", request.da, request.dsap, () => request.data);
    call.ssap = request.ssap;
    if (reply === undefined || !answers(reply, call, request.sa)) {
      this.context.counters.failed++;
      this.#end(transaction, undefined, true);
    } else if (transaction.onEnd) {
      // Time on the wire is not taken off a lifetime, so this is never later than the truth.
      this.#end(transaction, { reply, sampledUs: Math.min(expiresUs - lifetimeUs, this.context.clock.now()) });
    } else {
      // The abort timer keeps running: old replies expire.
      transaction.reply = reply;
      this.onProgress?.();
    }
  }

  stop(): void {
    this.blocked = true;
    for (const { abortTimer } of this.#open.splice(0)) abortTimer.cancel();
  }

  #end(transaction: Transaction, result: Result | undefined, silent = false): void {
    this.#close(transaction);
    transaction.onEnd?.(result, silent);
    this.onProgress?.();
  }

  #close(transaction: Transaction): void {
    transaction.abortTimer.cancel();
    this.#open.splice(this.#open.indexOf(transaction), 1);
  }
}
