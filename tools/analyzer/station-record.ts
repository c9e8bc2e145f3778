export interface IntervalSummary {
  readonly minUs: number;
  readonly meanUs: number;
  readonly maxUs: number;
}

/** The times between repetitions of something. */
class Intervals {
  #lastUs: number | undefined;
  #count = 0;
  #sumUs = 0;
  #minUs = Number.POSITIVE_INFINITY;
  #maxUs = 0;

  /** It happened again. Without a time, the next interval is not counted either. */
  mark(timeUs: number | undefined): void {
    if (timeUs !== undefined && this.#lastUs !== undefined && timeUs >= this.#lastUs) {
      const us = timeUs - this.#lastUs;
      this.#count++;
      this.#sumUs += us;
      this.#minUs = Math.min(this.#minUs, us);
      this.#maxUs = Math.max(this.#maxUs, us);
    }
    this.#lastUs = timeUs;
  }

  get summary(): IntervalSummary | undefined {
    if (this.#count === 0) return undefined;
    const meanUs = Math.round(this.#sumUs / this.#count);
    return { minUs: Math.round(this.#minUs), meanUs, maxUs: Math.round(this.#maxUs) };
  }
}

export type StationState =
  | "present"
  | "missing"
  // A master.
  | "in-ring"
  | "out-of-ring"
  // A DP slave.
  | "wait-parameters"
  | "starting"
  | "data-exchange"
  | "config-fault"
  | "parameter-fault"
  | "locked";

/** What is known about one address. */
export class StationRecord {
  /** Nothing until the station has been heard. */
  role: "master" | "slave" | undefined;
  state: StationState = "missing";
  ident: number | undefined;
  /** Good frames that it sent. */
  frames = 0;
  /** Requests and tokens that had to be sent to it again. */
  retries = 0;
  /** Requests that it did not answer. GAP polls of an empty address do not count. */
  missingReplies = 0;
  /** Broken frames at times when it was this station's turn to send. */
  brokenFrames = 0;
  /** A master's token rotation, or a slave's Data_Exchange cycle. */
  readonly cycle = new Intervals();

  constructor(readonly address: number) {}

  get name(): string {
    return `${this.role ?? "station"} ${this.address}`;
  }
}
