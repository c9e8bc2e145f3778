import type { Clock, Timer } from "../../src/phl/clock.js";
import { CANCELLED, type Queued, TimerQueue } from "./timer-queue.js";

class VirtualTimer implements Timer, Queued {
  dueUs = 0.5;
  order = CANCELLED;
  placedUs = 0.5;
  placedOrder = 0;
  index = -1;
  imminent = false;

  constructor(
    private readonly queue: TimerQueue<VirtualTimer>,
    readonly onExpiry: () => void,
  ) {}

  at(timeUs: number): void {
    this.queue.set(this, timeUs);
  }

  cancel(): void {
    this.order = CANCELLED;
  }
}

/** Time that jumps from one timer to the next. Timers for the same instant fire in the order in which they were set. */
export class VirtualClock implements Clock {
  readonly #queue = new TimerQueue<VirtualTimer>();

  now(): number {
    return this.#queue.nowUs;
  }

  timer(onExpiry: () => void): Timer {
    return new VirtualTimer(this.#queue, onExpiry);
  }

  /** Fires the next timer, unless it is due after `limitUs`. Says whether one fired. */
  step(limitUs = Number.MAX_VALUE): boolean {
    const timer = this.#queue.take(limitUs);
    timer?.onExpiry();
    return timer !== undefined;
  }

  /** Fires every timer up to and including `timeUs`, and leaves the clock there. */
  runUntil(timeUs: number): void {
    while (this.step(timeUs));
    if (timeUs > this.now()) this.#queue.nowUs = timeUs;
  }

  runFor(us: number): void {
    this.runUntil(this.now() + us);
  }

  /** Runs until `done` is true after a timer, for `withinUs` at most. Says whether it came true. */
  runTill(done: () => boolean, withinUs: number): boolean {
    const limitUs = this.now() + withinUs;
    while (!done()) {
      if (this.step(limitUs)) continue;
      this.#queue.nowUs = limitUs;
      return false;
    }
    return true;
  }
}
