import { ProfibusError } from "../../errors.js";
import type { Clock, Timer } from "../../phl/clock.js";
import type { Call, PollSource } from "../call.js";

/** Holds the calls that wait for the token, and orders the cycles of a token visit. */
export class Scheduler {
  #high: Call[] = [];
  #low: Call[] = [];
  #sources: readonly PollSource[] = [];
  #source = 0;
  /** Kept from visit to visit: where the hold time cuts the order short, it goes on, so that nothing starves. */
  #phase: "poll" | "low" = "poll";
  #lowCallsLeft = 0;
  #polledThisVisit = false;
  readonly #deadlines = new Map<Call, number>();
  readonly #expiry: Timer;
  #expiryUs = Number.POSITIVE_INFINITY;

  constructor(
    private readonly clock: Clock,
    private readonly limit: number,
    private readonly timeoutError: () => ProfibusError,
  ) {
    this.#expiry = clock.timer(() => this.#expire());
  }

  add(call: Call): void {
    const queue = call.priority === "high" ? this.#high : this.#low;
    if (queue.length >= this.limit) {
      const message = `${this.limit} ${call.priority}-priority requests already wait: let some finish first`;
      call.done({ status: "not-sent", error: new ProfibusError("queue-full", message) });
      return;
    }
    queue.push(call);
    if (call.timeoutUs === undefined) return;
    const deadlineUs = this.clock.now() + call.timeoutUs;
    this.#deadlines.set(call, deadlineUs);
    this.#expireBy(deadlineUs);
  }

  /** Takes back a waiting call, without telling it. */
  withdraw(call: Call): boolean {
    const queue = call.priority === "high" ? this.#high : this.#low;
    const index = queue.indexOf(call);
    if (index >= 0) queue.splice(index, 1);
    this.#deadlines.delete(call);
    return index >= 0;
  }

  /** Call before choosing a cycle: a busy process may get there before the timer does. */
  dropExpired(nowUs: number): void {
    if (nowUs >= this.#expiryUs) this.#expire();
  }

  addSource(source: PollSource): () => void {
    this.#sources = [...this.#sources, source];
    return () => {
      this.#sources = this.#sources.filter((other) => other !== source);
    };
  }

  /** Fails every waiting call. */
  failAll(error: ProfibusError): void {
    this.#expiry.cancel();
    this.#expiryUs = Number.POSITIVE_INFINITY;
    this.#fail(() => true, error);
  }

  beginVisit(): void {
    this.#polledThisVisit = false;
  }

  /** The one cycle that a visit may run whatever the time. */
  nextUrgent(): Call | undefined {
    let call = this.#take(this.#high);
    for (const source of this.#sources) if (source.urgent) call ??= source.next();
    return call;
  }

  /** The next queued call, without the poll list. */
  nextQueued(): Call | undefined {
    return this.#take(this.#high) ?? this.#take(this.#low);
  }

  /** The next cycle while hold time remains. Nothing means that it is the GAP's turn, or the visit is over. */
  next(gapDue: boolean): Call | undefined {
    const high = this.#take(this.#high);
    if (high !== undefined) return high;
    if (this.#phase === "poll") {
      while (this.#source < this.#sources.length) {
        const call = this.#sources[this.#source]?.next();
        if (call !== undefined) return call;
        this.#source++;
      }
      this.#source = 0;
      this.#polledThisVisit = true;
      this.#phase = "low";
      this.#lowCallsLeft = this.#low.length;
    }
    // Calls that came after this phase began must not keep the GAP or the poll list waiting.
    const othersWait = gapDue || this.#sources.length > 0;
    if (this.#low.length > 0 && (this.#lowCallsLeft > 0 || !othersWait)) {
      this.#lowCallsLeft = Math.max(0, this.#lowCallsLeft - 1);
      return this.#take(this.#low);
    }
    this.#phase = "poll";
    return gapDue || this.#polledThisVisit ? undefined : this.next(false);
  }

  #take(queue: Call[]): Call | undefined {
    if (queue.length === 0) return undefined;
    const call = queue.shift() as Call;
    if (call.timeoutUs !== undefined) this.#deadlines.delete(call);
    return call;
  }

  #expireBy(deadlineUs: number): void {
    if (deadlineUs >= this.#expiryUs) return;
    this.#expiryUs = deadlineUs;
    this.#expiry.at(deadlineUs);
  }

  #expire(): void {
    const nowUs = this.clock.now();
    this.#expiry.cancel();
    this.#expiryUs = Number.POSITIVE_INFINITY;
    if (this.#deadlines.size === 0) return;
    this.#fail((call) => (this.#deadlines.get(call) ?? Number.POSITIVE_INFINITY) <= nowUs, this.timeoutError());
    for (const deadlineUs of this.#deadlines.values()) this.#expireBy(deadlineUs);
  }

  #fail(fails: (call: Call) => boolean, error: ProfibusError): void {
    const failed = [...this.#high, ...this.#low].filter(fails);
    this.#high = this.#high.filter((call) => !fails(call));
    this.#low = this.#low.filter((call) => !fails(call));
    for (const call of failed) this.#deadlines.delete(call);
    for (const call of failed) call.done({ status: "not-sent", error });
  }
}
