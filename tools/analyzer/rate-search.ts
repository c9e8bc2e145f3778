import { isDataFrame } from "../../src/fdl/function-code.js";
import { STANDARD_RATES } from "../../src/fdl/parameters.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import type { CaptureListener } from "./capture-reader.js";

/** From the top: a UART takes slower traffic for errors, and may not notice faster traffic at all. */
export const RATES_TO_TRY = STANDARD_RATES.toReversed();

/** A wrong rate makes a token now and then, but not this many in a row, and never a checksum. */
const TOKENS_IN_A_ROW = 3;
/** Listening may start inside a frame, so broken bytes only count against a rate once it has had this long. */
const LEAST_US = 150_000;
/** The longest frame twice over at 9600 bit/s. */
const MOST_US = 600_000;
const SILENCE_US = 3_000_000;
const GARBAGE_BYTES = 512;
const MOST_HELD = 256;

/** Judges one bit rate by what is heard at it. It holds that back until the rate has proved right. */
export class RateTrial implements CaptureListener {
  proved = false;
  #held: (() => void)[] = [];
  #tokens = 0;
  /** Since the last frame with a checksum. */
  #brokenBytes = 0;
  #firstBrokenUs: number | undefined;

  constructor(
    private readonly startUs: number,
    private readonly listener: CaptureListener,
    private readonly onProved: () => void,
  ) {}

  onFrame(frame: Frame, timeUs?: number): void {
    this.#pass(() => this.listener.onFrame(frame, timeUs));
    if (frame.type === "SD4") this.#tokens++;
    if (!isDataFrame(frame) && this.#tokens < TOKENS_IN_A_ROW) return;
    this.#brokenBytes = 0;
    if (this.proved) return;
    this.proved = true;
    this.onProved();
    this.release();
  }

  onBroken(reason: BrokenReason, bytes: Uint8Array, timeUs?: number): void {
    this.#tokens = 0;
    this.#brokenBytes += bytes.length;
    this.#firstBrokenUs ??= timeUs;
    this.#pass(() => this.listener.onBroken(reason, bytes, timeUs));
  }

  /** Passes on what is held. */
  release(): void {
    for (const report of this.#held.splice(0)) report();
  }

  get garbled(): boolean {
    return this.#brokenBytes > 0;
  }

  /** Whether to go on listening at this rate. A proved rate is wrong when the bus has changed to another. */
  verdict(nowUs: number): "stay" | "wrong" | "silent" {
    if (this.proved) return this.#brokenBytes > 2 * GARBAGE_BYTES ? "wrong" : "stay";
    if (this.#firstBrokenUs === undefined) return nowUs - this.startUs > SILENCE_US ? "silent" : "stay";
    const limitUs = this.#brokenBytes > GARBAGE_BYTES ? 0 : this.#held.length > 3 ? LEAST_US : MOST_US;
    return nowUs - this.#firstBrokenUs >= limitUs ? "wrong" : "stay";
  }

  #pass(report: () => void): void {
    if (this.proved) report();
    else if (this.#held.length < MOST_HELD) this.#held.push(report);
  }
}
