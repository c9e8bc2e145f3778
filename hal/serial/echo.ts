import { decodeFrame } from "../../src/fdl/decode.js";
import { MAX_FRAME_LENGTH } from "../../src/fdl/frame-format.js";
import { isDataFrame, isRequest } from "../../src/fdl/function-code.js";
import type { Clock, Timer } from "../../src/phl/clock.js";
import type { Frame } from "../../src/phl/received.js";
import { sameBytes } from "../../src/text/hex.js";
import type { EchoMode } from "./spec.js";

interface Sent {
  readonly bytes: Uint8Array;
  readonly untilUs: number;
  /** Nothing has come back for it yet, not even something garbled. */
  readonly owed: boolean;
}

/** An adapter has no echo when this many frames, over this long, did not come back. */
const MISSES_TO_DECIDE = 3;
const TIME_TO_DECIDE_US = 1e6;
const MAX_REMEMBERED = 4096;

/** E5 has no source address: a real one looks like an echoed one. */
const isAnonymous = ({ bytes }: Sent): boolean => bytes.length === 1;

/**
 * Tells our own frames from those of others while their echo cannot simply be counted off, and finds out on the way
 * whether the adapter has an echo at all.
 */
export class EchoMemory {
  /** `auto` until there is a verdict, which is then kept. */
  verdict: EchoMode;
  /** Frames that may still come back, oldest first. */
  #sent: Sent[] = [];
  #tail: number[] = [];
  #misses = 0;
  #firstMissUs = 0;
  readonly #expiry: Timer;

  constructor(
    private readonly mode: EchoMode,
    private readonly clock: Clock,
  ) {
    this.verdict = mode;
    this.#expiry = clock.timer(() => this.#expire());
  }

  get empty(): boolean {
    return this.#sent.length === 0;
  }

  /** Whether echoes are on their way, so that the next one cannot be found by counting. */
  get owed(): boolean {
    return this.#sent.at(-1)?.owed === true;
  }

  remember(bytes: Uint8Array, untilUs: number, owed: boolean): void {
    if (this.#sent.length === MAX_REMEMBERED) this.#sent.shift();
    if (this.#sent.push({ bytes, untilUs, owed }) === 1) this.#expiry.at(untilUs);
  }

  /** Notes received bytes, for `mayBegin`. */
  see(bytes: Uint8Array): void {
    this.#tail = [...this.#tail, ...bytes.subarray(-MAX_FRAME_LENGTH)].slice(-MAX_FRAME_LENGTH);
  }

  /** Whether the last `count` bytes are the beginning of a frame of ours. */
  mayBegin(count: number): boolean {
    if (this.empty || count > this.#tail.length) return false;
    const begun = this.#tail.slice(-count);
    return this.#sent.some(({ bytes }) => begun.every((byte, i) => byte === bytes[i]));
  }

  /** Whether a received frame is an echo. */
  take(frame: Frame): boolean {
    const { bytes } = frame;
    const index = this.#sent.findIndex((sent, i) => (i === 0 || !isAnonymous(sent)) && sameBytes(sent.bytes, bytes));
    if (index >= 0) {
      this.#sent.splice(0, index + 1);
      if (frame.type !== "SC") this.verdict = "on";
      return true;
    }
    if (this.verdict !== "auto") return false;
    // An echo would have come before whatever followed our frame on the wire.
    this.#sent = this.#sent.filter((sent) => !isAnonymous(sent));
    if (this.#answers(frame)) this.#decideOff();
    return false;
  }

  /** Something broken came, which may have been an echo: what is missing proves nothing. */
  doubt(): void {
    this.#misses = -this.#sent.length;
  }

  /** Forgets everything: another adapter may be plugged in. */
  reset(): void {
    this.verdict = this.mode;
    this.#sent = [];
    this.#misses = 0;
    this.#expiry.cancel();
  }

  #answers(reply: Frame): boolean {
    const last = this.#sent.at(-1);
    if (last === undefined || this.#misses < 0 || !isDataFrame(reply) || isRequest(reply)) return false;
    const request = decodeFrame(last.bytes);
    if (typeof request === "string" || !isDataFrame(request) || !isRequest(request)) return false;
    return reply.sa === request.da && reply.da === request.sa;
  }

  #expire(): void {
    const nowUs = this.clock.now();
    while (!this.empty && (this.#sent[0] as Sent).untilUs <= nowUs) {
      if (!isAnonymous(this.#sent.shift() as Sent) && ++this.#misses === 1) this.#firstMissUs = nowUs;
    }
    const proven = this.#misses >= MISSES_TO_DECIDE && nowUs - this.#firstMissUs >= TIME_TO_DECIDE_US;
    if (proven && this.verdict === "auto") this.#decideOff();
    if (!this.empty) this.#expiry.at((this.#sent[0] as Sent).untilUs);
  }

  #decideOff(): void {
    this.reset();
    this.verdict = "off";
  }
}
