import type { Clock, Timer } from "../../src/phl/clock.js";
import { type Queued, TimerQueue, UNSET } from "./timer-queue.js";

class VirtualTimer implements Timer, Queued<VirtualTimer> {
  // A fraction from the start, so that V8 need not change the shape of every timer later.
  dueUs = 0.5;
  order = 0;
  index = UNSET;
  previous: VirtualTimer | undefined;
  next: VirtualTimer | undefined;

  constructor(
    private readonly queue: TimerQueue<VirtualTimer>,
    readonly onExpiry: () => void,
  ) {}

  at(timeUs: number): void {
    this.queue.set(this, timeUs);
  }

  cancel(): void {
    this.queue.remove(this);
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
    this.#fireUntil(timeUs);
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

  /** The loop stands alone: V8 compiles it while it runs, and would drop that code at any line that it had not seen. */
  #fireUntil(timeUs: number): void {
    const queue = this.#queue;
    for (let timer = queue.take(timeUs); timer !== undefined; timer = queue.take(timeUs)) timer.onExpiry();
  }
}
