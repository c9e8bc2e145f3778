import type { Timer } from "../../src/phl/clock.js";

const IDLE = -1;

class QueuedTimer implements Timer {
  timeUs = Number.POSITIVE_INFINITY;
  /** Timers for the same time fire in the order in which they were set. */
  order = 0;
  index = IDLE;

  constructor(
    private readonly queue: TimerQueue,
    readonly onExpiry: () => void,
  ) {}

  at(timeUs: number): void {
    this.queue.set(this, timeUs);
  }

  cancel(): void {
    this.queue.remove(this);
  }
}

function before(a: QueuedTimer, b: QueuedTimer): boolean {
  return a.timeUs < b.timeUs || (a.timeUs === b.timeUs && a.order < b.order);
}

/** The timers of a real clock, as a binary heap. Setting one allocates nothing. */
export class TimerQueue {
  readonly #heap: QueuedTimer[] = [];
  #order = 0;

  /** `onChange` is called whenever a timer was set or has left the queue. */
  constructor(private readonly onChange?: () => void) {}

  timer(onExpiry: () => void): Timer {
    return new QueuedTimer(this, onExpiry);
  }

  /** The earliest expiry, or infinity. */
  get nextUs(): number {
    return this.#heap.length === 0 ? Number.POSITIVE_INFINITY : (this.#heap[0] as QueuedTimer).timeUs;
  }

  /** Fires what is due at `timeUs`. A timer that is set meanwhile waits for the next call, so input comes first. */
  fire(timeUs: number): void {
    const newest = this.#order;
    while (this.nextUs <= timeUs) {
      const timer = this.#heap[0] as QueuedTimer;
      if (timer.order > newest) return;
      this.remove(timer);
      timer.onExpiry();
    }
  }

  clear(): void {
    for (const timer of this.#heap.splice(0)) timer.index = IDLE;
    this.onChange?.();
  }

  set(timer: QueuedTimer, timeUs: number): void {
    timer.timeUs = timeUs;
    timer.order = ++this.#order;
    this.#settle(timer, timer.index === IDLE ? this.#heap.push(timer) - 1 : timer.index);
    this.onChange?.();
  }

  remove(timer: QueuedTimer): void {
    if (timer.index === IDLE) return;
    const last = this.#heap.pop() as QueuedTimer;
    if (last !== timer) this.#settle(last, timer.index);
    timer.index = IDLE;
    this.onChange?.();
  }

  /** Puts `timer` where it belongs, starting from the free place `start`. */
  #settle(timer: QueuedTimer, start: number): void {
    const heap = this.#heap;
    let at = start;
    for (;;) {
      let next = (at - 1) >> 1;
      if (at === 0 || !before(timer, heap[next] as QueuedTimer)) {
        next = 2 * at + 1;
        if (next + 1 < heap.length && before(heap[next + 1] as QueuedTimer, heap[next] as QueuedTimer)) next++;
        if (next >= heap.length || !before(heap[next] as QueuedTimer, timer)) break;
      }
      const moved = heap[next] as QueuedTimer;
      heap[at] = moved;
      moved.index = at;
      at = next;
    }
    heap[at] = timer;
    timer.index = at;
  }
}
