import { FRAME_COUNT_BIT, FRAME_COUNT_VALID } from "../function-code.js";

const ADDRESSES = 128;

/** FCB and FCV for each responder. A bridge sends as several sources, and each has its own count. */
export class FrameCount {
  /** The next request's two bits, or 0 before the first. */
  readonly #next = new Uint8Array(ADDRESSES * ADDRESSES);

  /** The first request has FCV 0 and FCB 1. */
  bits(source: number, responder: number): number {
    return this.#next[responder * ADDRESSES + source] || FRAME_COUNT_BIT;
  }

  /** A request with these bits was answered. */
  completed(source: number, responder: number, bits: number): void {
    this.#next[responder * ADDRESSES + source] = (bits ^ FRAME_COUNT_BIT) | FRAME_COUNT_VALID;
  }

  /** Starts again with one responder, or with all. */
  reset(responder?: number): void {
    if (responder === undefined) this.#next.fill(0);
    else this.#next.fill(0, responder * ADDRESSES, (responder + 1) * ADDRESSES);
  }
}
