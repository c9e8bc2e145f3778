import { ProfibusError } from "../../errors.js";
import type { Clock, Timer } from "../../phl/clock.js";
import type { Call, PollSource } from "../call.js";

const NEVER = Number.POSITIVE_INFINITY;

interface Waiting {
  readonly call: Call;
  readonly deadlineUs: number;
}

/** Holds the calls that wait for the token, and orders the cycles of a token visit. */
export class Scheduler {
  #high: Waiting[] = [];
  #low: Waiting[] = [];
  #sources: readonly PollSource[] = [];
  #source = 0;
  /** Kept from visit to visit: where the hold time cuts the order short, it goes on, so that nothing starves. */
  #phase: "poll" | "low" = "poll";
  #lowCallsLeft = 0;
  #polledThisVisit = false;
  readonly #expiry: Timer;
  #expiryUs = NEVER;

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
    const deadlineUs = call.timeoutUs === undefined ? NEVER : this.clock.now() + call.timeoutUs;
    queue.push({ call, deadlineUs });
    this.#expireBy(deadlineUs);
  }

  /** Takes back a waiting call, without telling it. */
  withdraw(call: Call): boolean {
    const queue = call.priority === "high" ? this.#high : this.#low;
    const index = queue.findIndex((waiting) => waiting.call === call);
    if (index >= 0) queue.splice(index, 1);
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
    fail(this.#removeDue(NEVER), error);
  }

  beginVisit(): void {
    this.#polledThisVisit = false;
  }

  /** The one cycle that a visit may run whatever the time. */
  nextUrgent(): Call | undefined {
    let call = take(this.#high);
    for (const source of this.#sources) if (source.urgent) call ??= source.next();
    return call;
  }

  /** The next queued call, without the poll list. */
  nextQueued(): Call | undefined {
    return take(this.#high) ?? take(this.#low);
  }

  /** The next cycle while hold time remains. Nothing means that it is the GAP's turn, or the visit is over. */
  next(gapDue: boolean): Call | undefined {
    const high = take(this.#high);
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
      return take(this.#low);
    }
    this.#phase = "poll";
    return gapDue || this.#polledThisVisit ? undefined : this.next(false);
  }

  #expireBy(deadlineUs: number): void {
    if (deadlineUs >= this.#expiryUs) return;
    this.#expiryUs = deadlineUs;
    this.#expiry.at(deadlineUs);
  }

  /** The timer stays when a call is taken, so most often nothing has expired. */
  #expire(): void {
    const expired = this.#removeDue(this.clock.now());
    if (expired.length > 0) fail(expired, this.timeoutError());
  }

  /** Takes out the calls whose deadline is not after this time, and sets the timer for the rest. */
  #removeDue(timeUs: number): Waiting[] {
    const waiting = [...this.#high, ...this.#low];
    this.#high = this.#high.filter(({ deadlineUs }) => deadlineUs > timeUs);
    this.#low = this.#low.filter(({ deadlineUs }) => deadlineUs > timeUs);
    this.#expiry.cancel();
    this.#expiryUs = NEVER;
    for (const { deadlineUs } of waiting) if (deadlineUs > timeUs) this.#expireBy(deadlineUs);
    return waiting.filter(({ deadlineUs }) => deadlineUs <= timeUs);
  }
}

function take(queue: Waiting[]): Call | undefined {
  return queue.length === 0 ? undefined : queue.shift()?.call;
}

function fail(waiting: readonly Waiting[], error: ProfibusError): void {
  for (const { call } of waiting) call.done({ status: "not-sent", error });
}
