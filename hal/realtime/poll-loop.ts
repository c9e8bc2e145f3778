import type { Clock, Timer } from "../../src/phl/clock.js";
import type { Libc } from "./libc.js";
import { monotonicUs } from "./time.js";
import { TimerQueue } from "./timer-queue.js";

const POLLIN = 1;
const PR_SET_TIMERSLACK = 29;

/** Node can end a thread only between system calls. */
const LONGEST_SLEEP_US = 200_000;
/** The bounds of the stretch before a timer that is spun, not slept. */
const LEAST_SPIN_US = 10;
const MOST_SPIN_US = 80;

/** A descriptor's place in the loop. */
export interface Watch {
  /** Sets the descriptor to wait for; -1 for none. */
  set(descriptor: number): void;
}

/** The bus thread's clock and its only loop: one `ppoll` over every descriptor, then the timers that are due. */
export class PollLoop implements Clock {
  readonly #timers = new TimerQueue();
  readonly #handlers: (() => void)[] = [];
  /** `struct pollfd`s: the descriptor, then the events asked for and the events seen in the halves of one word. */
  #polled = new Int32Array(0);
  /** `struct timespec`, of which only the low word of the nanoseconds is used. */
  readonly #timeout = new Int32Array(new ArrayBuffer(16));
  /** Follows how late this machine wakes a sleeper, nine times in ten. */
  #spinUs = MOST_SPIN_US / 2;
  #running = true;
  #inputExpectedUs = Number.POSITIVE_INFINITY;

  constructor(private readonly libc: Libc) {}

  now(): number {
    return monotonicUs();
  }

  timer(onExpiry: () => void): Timer {
    return this.#timers.timer(onExpiry);
  }

  /** `onReady` is called when the descriptor has input, an error or a hang-up. It reads a bounded amount. */
  watch(onReady: () => void): Watch {
    const at = this.#polled.length;
    this.#polled = Int32Array.of(...this.#polled, -1, POLLIN);
    this.#handlers.push(onReady);
    return {
      set: (descriptor) => {
        this.#polled[at] = descriptor;
        this.#polled[at + 1] = POLLIN;
      },
    };
  }

  /** Input will probably come at this time, so the thread is awake around it: waking takes longer than the rest. */
  expectInput(timeUs: number): void {
    this.#inputExpectedUs = timeUs;
  }

  /** Returns after `stop`. */
  run(): void {
    // By default the kernel may wake a sleeper 50 µs late on purpose.
    this.libc.prctl(PR_SET_TIMERSLACK, 1, 0, 0, 0);
    while (this.#running) this.#turn();
  }

  stop(): void {
    this.#running = false;
  }

  #turn(): void {
    const startUs = monotonicUs();
    if (startUs > this.#inputExpectedUs + this.#spinUs) this.#inputExpectedUs = Number.POSITIVE_INFINITY;
    const nextUs = Math.min(this.#timers.nextUs, this.#inputExpectedUs - this.#spinUs / 2);
    const sleepUs = Math.min(Math.max(nextUs - startUs - this.#spinUs, 0), LONGEST_SLEEP_US);
    this.#timeout[this.libc.wordBytes >> 2] = sleepUs * 1000;
    const ready = this.libc.ppoll(this.#polled, this.#handlers.length, this.#timeout, null);
    if (ready < 0) return;
    if (ready > 0) this.#dispatch();
    else if (sleepUs > 0) this.#learn(monotonicUs() - startUs - sleepUs);
    // Only what was due before the poll: then all input from before a timer's time has been delivered.
    if (this.#running) this.#timers.fire(startUs);
  }

  #dispatch(): void {
    for (let i = 0; i < this.#handlers.length; i++) {
      if ((this.#polled[2 * i + 1] as number) >> 16 !== 0) (this.#handlers[i] as () => void)();
    }
  }

  #learn(lateUs: number): void {
    const step = lateUs > this.#spinUs ? 0.9 : -0.1;
    this.#spinUs = Math.min(Math.max(this.#spinUs + step, LEAST_SPIN_US), MOST_SPIN_US);
  }
}
