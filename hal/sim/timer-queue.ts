/** A timer's place in the queue. */
export interface Queued<Timer> {
  dueUs: number;
  /** Counts the settings of all timers, and so breaks ties. */
  order: number;
  /** Its place in the heap, or LISTED, or UNSET. */
  index: number;
  /** Its neighbours, while it is in the list. */
  previous: Timer | undefined;
  next: Timer | undefined;
}

export const UNSET = -1;
const LISTED = -2;
/** A timer that would stand further back in the list than this goes into the heap. */
const MAX_SEARCH = 16;

function earlier<Timer>(a: Queued<Timer>, b: Queued<Timer>): boolean {
  return a.dueUs < b.dueUs || (a.dueUs === b.dueUs && a.order < b.order);
}

/**
 * Timers by time. Nearly all are for the frames on the line, and expire before the timeouts and periods that are
 * waiting. Those go near the front of a sorted list, which spares them the way down and up a heap.
 */
export class TimerQueue<Timer extends Queued<Timer>> {
  /** When the timer that was taken last was due. */
  nowUs = 0;
  #nextOrder = 0;
  #first: Timer | undefined;
  readonly #heap: Timer[] = [];

  set(timer: Timer, timeUs: number): void {
    if (timer.index !== UNSET) this.remove(timer);
    let dueUs = this.nowUs;
    if (timeUs > dueUs) dueUs = timeUs;
    timer.dueUs = dueUs;
    timer.order = this.#nextOrder++;
    let previous: Timer | undefined;
    let next = this.#first;
    for (let passed = 0; next !== undefined && next.dueUs <= dueUs; passed++) {
      if (passed === MAX_SEARCH) {
        this.#rise(timer, this.#heap.push(timer) - 1);
        return;
      }
      previous = next;
      next = next.next;
    }
    timer.index = LISTED;
    timer.previous = previous;
    timer.next = next;
    if (previous === undefined) this.#first = timer;
    else previous.next = timer;
    if (next !== undefined) next.previous = timer;
  }

  remove(timer: Timer): void {
    const { index, previous, next } = timer;
    timer.index = UNSET;
    if (index === LISTED) {
      if (previous === undefined) this.#first = next;
      else previous.next = next;
      if (next !== undefined) next.previous = previous;
      // A timer that is kept unset must not keep a chain of spent ones alive.
      timer.previous = timer.next = undefined;
    } else if (index !== UNSET) {
      this.#closeHole(index);
    }
  }

  /** Removes the first timer and moves the time to it, unless it is due after `limitUs`. */
  take(limitUs: number): Timer | undefined {
    const heap = this.#heap;
    let first = this.#first;
    if (heap.length > 0 && (first === undefined || earlier(heap[0] as Timer, first))) first = heap[0];
    if (first === undefined || first.dueUs > limitUs) return undefined;
    this.remove(first);
    this.nowUs = first.dueUs;
    return first;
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

  /** Moves the heap's last timer into a place that has been left, and from there down or up. */
  #closeHole(hole: number): void {
    const heap = this.#heap;
    const last = heap.pop() as Timer;
    if (hole === heap.length) return;
    let index = hole;
    for (let below = 2 * index + 1; below < heap.length; below = 2 * index + 1) {
      if (below + 1 < heap.length && earlier(heap[below + 1] as Timer, heap[below] as Timer)) below++;
      const child = heap[below] as Timer;
      if (!earlier(child, last)) break;
      heap[index] = child;
      child.index = index;
      index = below;
    }
    this.#rise(last, index);
  }
}
