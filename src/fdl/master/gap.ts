import type { StationType } from "../function-code.js";
import type { BusParameters } from "../parameters.js";
import { isBetween, type Ring } from "./ring.js";

/** Sweeps the addresses between a master and its successor for masters that want to join. */
export class Gap {
  #lastPolled: number;
  #pausedUntilUs = 0;
  #sweepDue = false;
  /** Counts the polls while an expected master is missing. */
  #searches = 0;
  #checkedSuccessor = -1;
  #someMissing = false;
  /** Those whose last answer was "in the ring", though no token reaches them. */
  readonly #stranded = new Set<number>();

  constructor(
    private readonly address: number,
    private readonly ring: Ring,
    private readonly parameters: BusParameters,
    private readonly pauseUs: number,
    private readonly expected: readonly number[],
  ) {
    this.#lastPolled = address;
  }

  /** Starts a sweep at once. */
  restart(): void {
    this.#lastPolled = this.address;
    this.#pausedUntilUs = 0;
  }

  /** Whether an address is waiting for its poll. */
  due(nowUs: number): boolean {
    this.#sweepDue = this.#sweeps(nowUs);
    return this.#sweepDue || this.#anyMissing();
  }

  /** The address to poll now. Missing masters and a sweep that is under way take turns. */
  take(): number {
    if (this.#anyMissing()) {
      const missing = this.#missing();
      const master = missing[this.#searches++ % (missing.length + Number(this.#sweepDue))];
      if (master !== undefined) return master;
    }
    this.#lastPolled = this.#following();
    return this.#lastPolled;
  }

  #missing(): number[] {
    return this.expected.filter((master) => isBetween(master, this.address, this.ring.nextStation));
  }

  /** It is asked at every token visit, and the answer changes only with the successor. */
  #anyMissing(): boolean {
    if (this.ring.nextStation !== this.#checkedSuccessor) {
      this.#checkedSuccessor = this.ring.nextStation;
      this.#someMissing = this.#missing().length > 0;
    }
    return this.#someMissing;
  }

  #sweeps(nowUs: number): boolean {
    if (nowUs < this.#pausedUntilUs || this.parameters.onlyMaster) return false;
    if (isBetween(this.#following(), this.address, this.ring.nextStation)) return true;
    this.#lastPolled = this.address;
    this.#pausedUntilUs = nowUs + this.pauseUs;
    return false;
  }

  /** Enters a polled station's answer. */
  answered(station: number, type: StationType): void {
    // A skipped master should notice and start listening. One that has not by the next sweep never will.
    const stranded = this.#stranded.delete(station);
    if (type === "master-ready" || (type === "master-in-ring" && stranded)) this.ring.add(station);
    else if (type === "master-in-ring") this.#stranded.add(station);
  }

  #following(): number {
    return this.#lastPolled >= this.parameters.hsa ? 0 : this.#lastPolled + 1;
  }
}
