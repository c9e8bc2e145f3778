import type { Clock, Timer } from "../../src/phl/clock.js";

/** The hand-over between a bridge's masters: everything takes the bridge's delay, and keeps its order. */
export class DelayLine {
  readonly #waiting: { readonly dueUs: number; readonly action: () => void }[] = [];
  readonly #timer: Timer;
  #stopped = false;

  constructor(
    private readonly clock: Clock,
    private readonly delayUs: () => number,
  ) {
    this.#timer = clock.timer(() => {
      const first = this.#waiting.shift();
      const next = this.#waiting[0];
      if (next) this.#timer.at(next.dueUs);
      first?.action();
    });
  }

  /** Never runs the action from inside this call. */
  pass(action: () => void): void {
    if (this.#stopped) return;
    const dueUs = this.clock.now() + this.delayUs();
    if (this.#waiting.push({ dueUs, action }) === 1) this.#timer.at(dueUs);
  }

  stop(): void {
    this.#stopped = true;
    this.#waiting.length = 0;
    this.#timer.cancel();
  }
}
