import type { Frame } from "../../src/phl/received.js";

/** So many copies may wait: enough for a claim, and for a listening master to learn the ring. */
const COPIES_KEPT = 8;
/** A wire whose frames leave later than this has fallen behind, and is not just taking a burst. */
const BEHIND_US = 5000;

/**
 * An idle lone master sends itself the token without a pause, faster than an adapter can repeat it. The copies would
 * fill the queue, and the master's next request would wait behind them until its slot time is over.
 */
export class IdleTokens {
  #master: number | undefined;
  #copies = 0;
  #behind = false;

  constructor(private readonly queued: () => number) {}

  /** A frame has left on the wire, this long after it came. */
  relayed(delayUs: number): void {
    this.#behind = delayUs > BEHIND_US && this.queued() > 0;
  }

  /** Takes each frame that is meant for the wire, and says whether it adds nothing to those that wait. */
  isSurplus(frame: Frame): boolean {
    const master = frame.type === "SD4" && frame.da === frame.sa ? frame.sa : undefined;
    this.#copies = master !== undefined && master === this.#master ? this.#copies + 1 : 0;
    this.#master = master;
    return this.#behind && this.#copies >= COPIES_KEPT && this.queued() >= COPIES_KEPT;
  }
}
