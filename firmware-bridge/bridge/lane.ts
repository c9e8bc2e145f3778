import type { Call, Outcome } from "../../src/fdl/call.js";
import type { FdlMaster } from "../../src/fdl/master.js";
import type { BridgeCall } from "./call.js";
import type { BridgeContext } from "./context.js";

export const LANE_LIMIT = 256;

/** Something to be sent, in one message cycle or several. */
export interface Job {
  readonly expiresUs: number;
  /** Its next cycle. The lane gives the call its `timeoutUs` and `done`. */
  cycle(): BridgeCall;
  /** What follows from a cycle that was sent: `later` is another try, at the next token visit. */
  settle(outcome: Exclude<Outcome, { status: "not-sent" }>): "finished" | "again" | "later";
  /** It will not be sent any more. */
  abandon(): void;
}

/** A queue whose jobs reach the wire strictly in order, whatever their priorities and however many tries they take. */
export class Lane {
  readonly #jobs: Job[] = [];
  #call: Call | undefined;
  #awaitsToken = false;
  #paused = false;

  constructor(
    private readonly context: BridgeContext,
    private readonly master: FdlMaster,
    /** Asks for one call of `onToken`. */
    private readonly awaitToken: (lane: Lane) => void,
  ) {}

  add(job: Job): void {
    if (this.#jobs.length >= LANE_LIMIT) {
      this.context.counters.overflows++;
      job.abandon();
      return;
    }
    this.#jobs.push(job);
    this.#advance();
  }

  /** Changes a waiting job. Gives false, and leaves it alone, if one of its cycles is on the wire. */
  amend(job: Job, change: () => void): boolean {
    if (job === this.#jobs[0] && this.#call) {
      if (!this.master.withdraw(this.#call)) return false;
      this.#call = undefined;
    }
    change();
    this.#advance();
    return true;
  }

  onToken(): void {
    this.#awaitsToken = false;
    this.#advance();
  }

  /** While paused it starts no cycle. */
  pause(paused: boolean): void {
    this.#paused = paused;
    if (paused && this.#call && this.master.withdraw(this.#call)) this.#call = undefined;
    this.#advance();
  }

  #advance(): void {
    while (this.#call === undefined) {
      const job = this.#jobs[0];
      if (job === undefined) return;
      const leftUs = job.expiresUs - this.context.clock.now();
      if (leftUs <= 0 || this.master.offlineCause !== undefined) {
        this.#drop();
      } else {
        if (this.#paused || this.#awaitsToken) return;
        const call = job.cycle();
        call.timeoutUs = leftUs;
        call.done = (outcome) => this.#settle(job, outcome);
        this.#call = call;
        this.master.request(call);
      }
    }
  }

  #settle(job: Job, outcome: Outcome): void {
    if (outcome.status === "not-sent") {
      this.#drop();
    } else {
      const next = job.settle(outcome);
      if (next === "finished") this.#jobs.shift();
      this.#awaitsToken = next === "later";
      if (this.#awaitsToken) this.awaitToken(this);
    }
    this.#call = undefined;
    this.#advance();
  }

  #drop(): void {
    this.context.counters.expired++;
    this.#jobs.shift()?.abandon();
  }
}
