import { sameBytes } from "../../text/hex.js";
import type { Call, CallResult, Outcome, PollSource } from "../call.js";

export type PollEntry = Pick<Call, "to" | "dsap" | "ssap" | "data" | "priority">;

export interface PollResult extends CallResult {
  /** The entry's place in the poll list. */
  readonly index: number;
  readonly to: number;
  /** When the cycle ended, on the bus's clock. */
  readonly timeUs: number;
  /** How many cycles this entry has had. */
  readonly cycles: number;
}

/** The result of a cycle that was sent, as plain data that the application owns. */
export function plainResult({ status, data, executed, urgent, attempts, stationType }: CallResult): CallResult {
  return { status, data: data.slice(), executed, urgent, attempts, stationType };
}

/** Cyclic send and request data (CSRD): each entry is sent once in every pass. */
export class PollList implements PollSource {
  readonly urgent = false;
  #entries: readonly PollEntry[] = [];
  #calls: Call[] = [];
  #results: (PollResult | undefined)[] = [];
  #next = 0;

  /** `onChange` says whether the result could be handed on; if not, it is offered again after the next cycle. */
  constructor(
    private readonly now: () => number,
    private readonly onChange: (result: PollResult) => boolean,
  ) {}

  get results(): (PollResult | undefined)[] {
    return [...this.#results];
  }

  /** The pass goes on where it was, so that frequent updates do not starve the end of the list. */
  set(entries: readonly PollEntry[]): void {
    const results = entries.map((): PollResult | undefined => undefined);
    this.#entries = entries;
    this.#results = results;
    this.#calls = entries.map((entry, index) => {
      let reported: CallResult | undefined;
      const done = (outcome: Outcome): void => {
        if (outcome.status === "not-sent" || results !== this.#results) return;
        const cycles = (results[index]?.cycles ?? 0) + 1;
        const result = { ...plainResult(outcome), index, to: entry.to, timeUs: this.now(), cycles };
        results[index] = result;
        const same = reported?.status === result.status && reported.urgent === result.urgent;
        if (same && sameBytes((reported as CallResult).data, result.data)) return;
        if (this.onChange(result)) reported = plainResult(result);
      };
      return { ...entry, service: "srd", done };
    });
  }

  /** Drops the results, which nothing keeps fresh while the master is out of the ring. */
  forget(): void {
    this.set(this.#entries);
  }

  next(): Call | undefined {
    const call = this.#calls[this.#next++];
    if (call === undefined) this.#next = 0;
    return call;
  }
}
