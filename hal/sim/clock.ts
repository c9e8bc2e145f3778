import type { Clock, Timer } from "../../src/phl/clock.js";

const CANCELLED = -1;
const NOT_QUEUED = -1;
const FIRST_SWEEP = 256;

/**
 * A station moves its timeout with every frame that it hears, and it hardly ever expires. So a move to a later time,
 * or a cancellation, only changes `dueUs` and `order`; the heap is put right when the old entry comes to the top.
 */
class VirtualTimer implements Timer {
  dueUs = 0.5;
  order = CANCELLED;
  /** What the heap is sorted by: `dueUs` and `order` as they were when it was last placed. */
  placedUs = 0.5;
  placedOrder = 0;
  index = NOT_QUEUED;

  constructor(
    private readonly clock: VirtualClock,
    readonly onExpiry: () => void,
  ) {}

  at(timeUs: number): void {
    this.clock.schedule(this, timeUs);
  }

  cancel(): void {
    this.order = CANCELLED;
  }
}

function earlier(a: VirtualTimer, b: VirtualTimer): boolean {
  return a.placedUs < b.placedUs || (a.placedUs === b.placedUs && a.placedOrder < b.placedOrder);
}

/** Time that jumps from one timer to the next. Timers for the same instant fire in the order in which they were set. */
export class VirtualClock implements Clock {
  #nowUs = 0;
  #nextOrder = 0;
  #heap: VirtualTimer[] = [];
  #sweepAt = FIRST_SWEEP;

  now(): number {
    return this.#nowUs;
  }

  timer(onExpiry: () => void): Timer {
    return new VirtualTimer(this, onExpiry);
  }

  /** Fires the next timer, unless it is due after `limitUs`. Says whether one fired. */
  step(limitUs = Number.MAX_VALUE): boolean {
    for (;;) {
      const heap = this.#heap;
      if (heap.length === 0) return false;
      const first = heap[0] as VirtualTimer;
      if (first.placedUs > limitUs) return false;
      if (first.order === first.placedOrder) {
        // It stays on top while it runs, since most callbacks set their own timer again.
        first.order = CANCELLED;
        this.#nowUs = first.placedUs;
        first.onExpiry();
        return true;
      }
      if (first.order === CANCELLED) {
        first.index = NOT_QUEUED;
        const last = heap.pop() as VirtualTimer;
        if (last !== first) this.#sink(last, 0);
      } else {
        first.placedUs = first.dueUs;
        first.placedOrder = first.order;
        this.#sink(first, 0);
      }
    }
  }

  /** Fires every timer up to and including `timeUs`, and leaves the clock there. */
  runUntil(timeUs: number): void {
    while (this.step(timeUs));
    if (timeUs > this.#nowUs) this.#nowUs = timeUs;
  }

  runFor(us: number): void {
    this.runUntil(this.#nowUs + us);
  }

  /** Runs until `done` is true after a timer, for `withinUs` at most. Says whether it came true. */
  runTill(done: () => boolean, withinUs: number): boolean {
    const limitUs = this.#nowUs + withinUs;
    while (!done()) {
      if (this.step(limitUs)) continue;
      this.#nowUs = limitUs;
      return false;
    }
    return true;
  }

  /** @internal */
  schedule(timer: VirtualTimer, timeUs: number): void {
    let dueUs = this.#nowUs;
    if (timeUs > dueUs) dueUs = timeUs;
    timer.dueUs = dueUs;
    timer.order = this.#nextOrder++;
    if (timer.index !== NOT_QUEUED && dueUs >= timer.placedUs) return;
    timer.placedUs = dueUs;
    timer.placedOrder = timer.order;
    if (timer.index === NOT_QUEUED) {
      if (this.#heap.length >= this.#sweepAt) this.#sweep();
      timer.index = this.#heap.push(timer) - 1;
    }
    this.#rise(timer);
  }

  #rise(timer: VirtualTimer): void {
    const heap = this.#heap;
    let index = timer.index;
    while (index > 0) {
      const above = (index - 1) >> 1;
      const parent = heap[above] as VirtualTimer;
      if (!earlier(timer, parent)) break;
      heap[index] = parent;
      parent.index = index;
      index = above;
    }
    heap[index] = timer;
    timer.index = index;
  }

  #sink(timer: VirtualTimer, from: number): void {
    const heap = this.#heap;
    let index = from;
    for (let below = 2 * index + 1; below < heap.length; below = 2 * index + 1) {
      let child = heap[below] as VirtualTimer;
      if (below + 1 < heap.length && earlier(heap[below + 1] as VirtualTimer, child)) {
        child = heap[++below] as VirtualTimer;
      }
      if (!earlier(child, timer)) break;
      heap[index] = child;
      child.index = index;
      index = below;
    }
    heap[index] = timer;
    timer.index = index;
  }

  /** Throws out cancelled timers, which would otherwise be kept until their distant expiry. */
  #sweep(): void {
    const queued = this.#heap;
    this.#heap = [];
    for (const timer of queued) {
      timer.index = timer.order === CANCELLED ? NOT_QUEUED : this.#heap.push(timer) - 1;
      if (timer.index !== NOT_QUEUED) this.#rise(timer);
    }
    this.#sweepAt = Math.max(FIRST_SWEEP, 2 * this.#heap.length);
  }
}
