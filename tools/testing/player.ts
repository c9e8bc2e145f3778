import type { Clock, Timer } from "../../src/phl/clock.js";
import type { Phy, PhyListener } from "../../src/phl/phy.js";

/** One frame to play. */
export interface Step {
  readonly bytes: Uint8Array;
  /** From the end of the step before to the start of this one. */
  readonly pauseUs: number;
  /** The least silence before it, whoever sent last. */
  readonly idleUs: number;
  /** How long a station on the bus gets to answer it, before the next step. */
  readonly replyUs: number;
}

interface Piece {
  readonly steps: readonly Step[];
  readonly done: () => void;
}

/** Sends given bytes with given pauses, without a token. It never starts while another station is sending. */
export class Player implements PhyListener {
  readonly #pieces: Piece[] = [];
  #index = 0;
  #busy = false;
  #sending = false;
  #sentUs = Number.NEGATIVE_INFINITY;
  #quietSinceUs = Number.NEGATIVE_INFINITY;
  #replyUntilUs = Number.NEGATIVE_INFINITY;
  readonly #timer: Timer;

  constructor(
    private readonly phy: Phy,
    private readonly clock: Clock,
  ) {
    this.#timer = clock.timer(() => this.#next());
    phy.listen(this);
  }

  play(steps: readonly Step[], done: () => void): void {
    this.#pieces.push({ steps, done });
    this.#schedule();
  }

  stop(): void {
    this.#pieces.length = 0;
    this.#timer.cancel();
  }

  onActivity(): void {
    this.#busy = true;
    this.#timer.cancel();
  }

  onFrame(): void {
    this.#busy = false;
    this.#quietSinceUs = this.#replyUntilUs = this.clock.now();
    this.#schedule();
  }

  onBroken(): void {
    this.onFrame();
  }

  onLink(): void {
    this.onFrame();
  }

  onSent(): void {
    this.#sending = false;
    this.#quietSinceUs = this.#sentUs = this.clock.now();
    this.#replyUntilUs = this.#sentUs + (this.#pieces[0]?.steps[this.#index - 1]?.replyUs ?? 0);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#pieces[0] === undefined || this.#busy || this.#sending) return;
    const { pauseUs = 0, idleUs = 0 } = this.#pieces[0].steps[this.#index] ?? {};
    this.#timer.at(Math.max(this.clock.now(), this.#sentUs + pauseUs, this.#quietSinceUs + idleUs, this.#replyUntilUs));
  }

  #next(): void {
    const step = this.#pieces[0]?.steps[this.#index++];
    if (step !== undefined) {
      this.#sending = true;
      this.phy.send(step.bytes);
      return;
    }
    this.#index = 0;
    this.#pieces.shift()?.done();
    this.#schedule();
  }
}
