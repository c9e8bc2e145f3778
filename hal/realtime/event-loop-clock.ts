import type { Clock, Timer } from "../../src/phl/clock.js";
import { monotonicUs, nap } from "./time.js";
import { TimerQueue } from "./timer-queue.js";

/** Node's timers count whole milliseconds and may fire early, so they only bring us this near. */
const NEAR_US = 1500;
const LONGEST_SLEEP_MS = 60_000;
/** Input waits while the thread naps. */
const LONGEST_NAP_US = 200;
const NAP_OVERSHOOT_US = 80;
/** One turn of the event loop to notice waiting input, and one for a stream to hand it over. */
const INPUT_TURNS = 2;

/** A real clock in Node's event loop. An armed timer keeps the process alive. */
export class EventLoopClock implements Clock {
  readonly #timers = new TimerQueue(() => this.#plan());
  #sleep: NodeJS.Timeout | undefined;
  #sleepsForUs = 0;
  #turning = false;
  /** When a timer was found due. Input that came before then is delivered before it fires. */
  #dueAtUs = 0;
  #turnsLeft = 0;

  now(): number {
    return monotonicUs();
  }

  timer(onExpiry: () => void): Timer {
    return this.#timers.timer(onExpiry);
  }

  /** Cancels every timer. */
  close(): void {
    this.#timers.clear();
  }

  /** For the exit of the process, when the event loop turns no more: reads input and fires timers until `done`. */
  runUntil(done: () => boolean, readInput: () => void): void {
    while (!done()) {
      const nowUs = monotonicUs();
      readInput();
      this.#timers.fire(nowUs);
      nap(LONGEST_NAP_US);
    }
  }

  #plan(): void {
    if (this.#turning) return;
    const { nextUs } = this.#timers;
    const idle = nextUs === Number.POSITIVE_INFINITY;
    if (this.#sleep !== undefined && !idle && this.#sleepsForUs <= nextUs) return;
    clearTimeout(this.#sleep);
    this.#sleep = undefined;
    if (idle) return;
    const remainingUs = nextUs - monotonicUs();
    if (remainingUs > NEAR_US) {
      this.#sleepsForUs = nextUs;
      this.#sleep = setTimeout(this.#wake, Math.min(Math.floor((remainingUs - 500) / 1000), LONGEST_SLEEP_MS));
    } else {
      this.#turning = true;
      setImmediate(this.#turn);
    }
  }

  readonly #wake = (): void => {
    this.#sleep = undefined;
    this.#plan();
  };

  readonly #turn = (): void => {
    try {
      if (this.#turnsLeft === 0) this.#approach();
      else if (--this.#turnsLeft === 0) this.#timers.fire(this.#dueAtUs);
    } finally {
      this.#turning = this.#turnsLeft > 0;
      if (this.#turning) setImmediate(this.#turn);
      else this.#plan();
    }
  };

  #approach(): void {
    const nowUs = monotonicUs();
    const remainingUs = this.#timers.nextUs - nowUs;
    if (remainingUs <= 0) {
      this.#dueAtUs = nowUs;
      this.#turnsLeft = INPUT_TURNS;
    } else if (remainingUs > NAP_OVERSHOOT_US && remainingUs <= NEAR_US) {
      nap(Math.min(remainingUs - NAP_OVERSHOOT_US, LONGEST_NAP_US));
    }
  }
}
