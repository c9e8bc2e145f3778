import { ProfibusError } from "../../errors.js";
import type { Call, CallResult, Outcome } from "../../fdl/call.js";
import type { Clock } from "../../phl/clock.js";
import { formatTime } from "../../text/units.js";
import type { Settle } from "../callbacks.js";

export type Request = Pick<Call, "to" | "dsap" | "ssap" | "data"> & { readonly service?: Call["service"] };

/** Acyclic work, written as a sequence: it yields each request and is resumed with the result. It may throw. */
export type Errand<Result> = Generator<Request, Result, CallResult>;

const MAX_WAITING_ERRANDS = 1024;

interface Job {
  readonly address: number;
  readonly errand: Errand<unknown>;
  readonly timeoutUs: number;
  readonly settle: Settle<unknown>;
  /** Set once it has begun. */
  request: Request | undefined;
  deadlineUs: number;
  /** When `request` was first sent. */
  askedAtUs: number | undefined;
}

/** Runs errands between cycles: those for one station in order, and the stations in turn. */
export class Errands {
  readonly #queues = new Map<number, Job[]>();
  #waiting = 0;

  constructor(
    private readonly clock: Clock,
    private readonly repeatForUs: (address: number) => number,
    /** A count of the broken and late frames heard. */
    private readonly spoiltReplies: () => number,
  ) {}

  get idle(): boolean {
    return this.#waiting === 0;
  }

  /** The timeout counts from its first request. */
  add<Result>(address: number, errand: Errand<Result>, timeoutUs: number, settle: Settle<Result>): void {
    if (this.#waiting === MAX_WAITING_ERRANDS) {
      settle(new ProfibusError("queue-full", `${MAX_WAITING_ERRANDS} requests are waiting: await some of them first`));
      return;
    }
    const job = { address, errand, timeoutUs, settle, request: undefined, deadlineUs: 0, askedAtUs: undefined };
    this.#waiting++;
    this.#queues.set(address, [...(this.#queues.get(address) ?? []), job as Job]);
  }

  next(nowUs: number): Call | undefined {
    if (this.#waiting === 0) return undefined;
    const [address, queue] = this.#queues.entries().next().value as [number, Job[]];
    // A Map keeps the order of insertion, so this sends the station to the back.
    this.#queues.delete(address);
    this.#queues.set(address, queue);
    const job = queue[0] as Job;
    if (job.request === undefined) {
      job.deadlineUs = nowUs + job.timeoutUs;
      this.#resume(job, () => job.errand.next());
    } else if (nowUs > job.deadlineUs) {
      const message = `station ${address} did not finish within ${formatTime(job.timeoutUs)}: try a longer timeout`;
      this.#resume(job, () => job.errand.throw(new ProfibusError("timeout", message)));
    }
    if (job.request === undefined) return undefined;
    job.askedAtUs ??= nowUs;
    const retries = this.repeatForUs(job.request.to) > 0 ? 0 : undefined;
    const spoilt = this.spoiltReplies();
    const done = (outcome: Outcome): void => this.#done(job, outcome, this.spoiltReplies() === spoilt);
    return { service: "srd", priority: "low", retries, ...job.request, done };
  }

  /** Ends every errand with this error. */
  fail(error: ProfibusError): void {
    for (const job of [...this.#queues.values()].flat()) this.#finish(job, error);
  }

  #done(job: Job, outcome: Outcome, silent: boolean): void {
    if (job.request === undefined) return;
    if (outcome.status === "not-sent") {
      this.#finish(job, outcome.error);
      return;
    }
    const waitedUs = this.clock.now() - (job.askedAtUs ?? 0);
    // Once a bridge has answered, however badly that arrived, it would take a repeat for a new request and execute it.
    if (outcome.status === "no-reply" && silent && waitedUs < this.repeatForUs(job.request.to)) return;
    this.#resume(job, () => job.errand.next(outcome));
  }

  #resume(job: Job, step: () => IteratorResult<Request, unknown>): void {
    let result: IteratorResult<Request, unknown>;
    try {
      result = step();
    } catch (error) {
      if (!(error instanceof ProfibusError)) throw error;
      result = { done: true, value: error };
    }
    job.askedAtUs = undefined;
    if (result.done) this.#finish(job, result.value);
    else job.request = result.value;
  }

  #finish(job: Job, result: unknown): void {
    const queue = this.#queues.get(job.address) ?? [];
    queue.shift();
    if (queue.length === 0) this.#queues.delete(job.address);
    this.#waiting--;
    job.request = undefined;
    job.settle(result);
  }
}
