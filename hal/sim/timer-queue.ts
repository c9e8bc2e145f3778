export const CANCELLED = -1;

/**
 * A station moves its timeout with every frame that it hears, and it hardly ever expires. So a move to a later time,
 * or a cancellation, only changes `dueUs` and `order`; the queue is put right when the old place comes to the front.
 */
export interface Queued {
  dueUs: number;
  /** Counts the settings of all timers, and so breaks ties. */
  order: number;
  /** What the queue is sorted by: `dueUs` and `order` as they were when it was last placed. */
  placedUs: number;
  placedOrder: number;
  /** Its place in the heap, or -1. */
  index: number;
  /** It is in the short list. */
  imminent: boolean;
}

const MAX_IMMINENT = 16;
const FIRST_SWEEP = 256;

function earlier(a: Queued, b: Queued): boolean {
  return a.placedUs < b.placedUs || (a.placedUs === b.placedUs && a.placedOrder < b.placedOrder);
}

/**
 * Timers by time. Nearly all are for the frames on the line, and expire before any of the timeouts and periods that
 * are waiting. Those go into a short sorted list, which spares them the way down and up a heap.
 */
export class TimerQueue<Timer extends Queued> {
  /** When the timer that was taken last was due. */
  nowUs = 0;
  #nextOrder = 0;
  /** The earliest is last. */
  readonly #imminent: Timer[] = [];
  readonly #heap: Timer[] = [];
  #sweepAt = FIRST_SWEEP;

  set(timer: Timer, timeUs: number): void {
    let dueUs = this.nowUs;
    if (timeUs > dueUs) dueUs = timeUs;
    timer.dueUs = dueUs;
    timer.order = this.#nextOrder++;
    if (timer.index < 0 && !timer.imminent) this.#place(timer);
    else if (dueUs < timer.placedUs) this.#moveForward(timer);
  }

  /** Removes the first timer and moves the time to it, unless it is due after `limitUs`. */
  take(limitUs: number): Timer | undefined {
    const imminent = this.#imminent;
    const heap = this.#heap;
    for (;;) {
      let first: Timer | undefined;
      if (imminent.length > 0) first = imminent[imminent.length - 1] as Timer;
      if (heap.length > 0 && (first === undefined || earlier(heap[0] as Timer, first))) first = heap[0];
      if (first === undefined || first.placedUs > limitUs) return undefined;
      if (first.imminent) {
        first.imminent = false;
        imminent.pop();
      } else {
        this.#removeTop();
      }
      if (first.order === first.placedOrder) {
        this.nowUs = first.placedUs;
        return first;
      }
      if (first.order !== CANCELLED) this.#place(first);
    }
  }

  #place(timer: Timer): void {
    const imminent = this.#imminent;
    const heap = this.#heap;
    timer.placedUs = timer.dueUs;
    timer.placedOrder = timer.order;
    if (imminent.length < MAX_IMMINENT && heap.length > 0 && timer.dueUs < (heap[0] as Timer).placedUs) {
      let index = imminent.push(timer) - 1;
      for (; index > 0 && earlier(imminent[index - 1] as Timer, timer); index--) {
        imminent[index] = imminent[index - 1] as Timer;
      }
      imminent[index] = timer;
      timer.imminent = true;
    } else {
      this.#addToHeap(timer);
    }
  }

  #moveForward(timer: Timer): void {
    if (timer.imminent) {
      this.#imminent.splice(this.#imminent.indexOf(timer), 1);
      timer.imminent = false;
      this.#place(timer);
    } else {
      timer.placedUs = timer.dueUs;
      timer.placedOrder = timer.order;
      this.#rise(timer, timer.index);
    }
  }

  #addToHeap(timer: Timer): void {
    if (this.#heap.length >= this.#sweepAt) this.#sweep();
    this.#rise(timer, this.#heap.push(timer) - 1);
  }

  #rise(timer: Timer, from: number): void {
    const heap = this.#heap;
    let index = from;
    while (index > 0) {
      const above = (index - 1) >> 1;
      const parent = heap[above] as Timer;
      if (!earlier(timer, parent)) break;
      heap[index] = parent;
      parent.index = index;
      index = above;
    }
    heap[index] = timer;
    timer.index = index;
  }

  #removeTop(): void {
    const heap = this.#heap;
    (heap[0] as Timer).index = -1;
    const last = heap.pop() as Timer;
    if (heap.length === 0) return;
    let index = 0;
    for (let below = 1; below < heap.length; below = 2 * index + 1) {
      if (below + 1 < heap.length && earlier(heap[below + 1] as Timer, heap[below] as Timer)) below++;
      const child = heap[below] as Timer;
      if (!earlier(child, last)) break;
      heap[index] = child;
      child.index = index;
      index = below;
    }
    heap[index] = last;
    last.index = index;
  }

  /** Throws out cancelled timers, which would otherwise be kept until their distant expiry. */
  #sweep(): void {
    for (const timer of this.#heap.splice(0)) {
      if (timer.order === CANCELLED) timer.index = -1;
      else this.#rise(timer, this.#heap.push(timer) - 1);
    }
    this.#sweepAt = Math.max(FIRST_SWEEP, 2 * this.#heap.length);
  }
}
