import { BROADCAST } from "../../src/fdl/frame-format.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import { Exchanges, type Seen } from "../analyzer/exchanges.js";
import type { Damage, FaultPlan } from "./faults.js";
import { fits } from "./match.js";

/** A frame as its sender meant it, and what was done to it. */
export interface Entry {
  readonly timeUs: number;
  readonly bytes: Uint8Array;
  readonly broken: BrokenReason | undefined;
  readonly fault: string | undefined;
}

/** How many frames a transcript keeps. */
export const TRANSCRIPT_LIMIT = 100_000;

interface Armed {
  readonly id: number;
  readonly plan: FaultPlan;
  seen: number;
}

interface Cut {
  /** The fault that made it, or nothing for one made by hand. */
  readonly id: number | undefined;
  readonly station: number | undefined;
  readonly untilUs: number;
}

const LOST: Damage = {
  drop: true,
  delayUs: 0,
  flipBit: undefined,
  cutShort: undefined,
  duplicate: false,
  words: "lost: cut off",
};

/** Sees every frame once, beside the port: decides what happens to it, and keeps the record. */
export class Referee {
  onEntry: () => void = () => {};
  onStrike: (id: number) => void = () => {};
  /** How long the start of a frame from outside may be kept secret while it might yet be dropped. */
  patienceUs = 0;
  /** Told at each broadcast which stations must not hear it. */
  cutStations: Uint8Array | undefined;
  readonly #exchanges = new Exchanges();
  #armed: Armed[] = [];
  #cuts: Cut[] = [];
  #entries: Entry[] = [];
  #lost = 0;

  /** Whether the next frame may have to look as if it had never been sent. */
  get mayWithhold(): boolean {
    return (
      this.#cuts.length > 0 || this.#armed.some(({ plan }) => plan.cut || plan.damage.drop || plan.damage.delayUs > 0)
    );
  }

  get hasEntries(): boolean {
    return this.#entries.length > 0;
  }

  arm(id: number, plan: FaultPlan): void {
    this.#armed.push({ id, plan, seen: 0 });
  }

  disarm(id: number): void {
    this.#armed = this.#armed.filter((armed) => armed.id !== id);
  }

  cut(station: number | undefined): void {
    this.#cuts.push({ id: undefined, station, untilUs: Number.POSITIVE_INFINITY });
  }

  /** Mends the cuts of one fault, else those of one station, else all. */
  mend({ id, station }: { readonly id?: number; readonly station?: number | undefined }): void {
    this.#cuts = this.#cuts.filter((cut) =>
      id === undefined ? (station ?? cut.station) !== cut.station : id !== cut.id,
    );
  }

  /** The entries since the last call, and how many before them were forgotten. */
  take(): { readonly entries: readonly Entry[]; readonly lost: number } {
    const taken = { entries: this.#entries, lost: this.#lost };
    this.#entries = [];
    this.#lost = 0;
    return taken;
  }

  /** `timeUs` is the frame's end. */
  judge(frame: Frame | BrokenReason, bytes: Uint8Array, timeUs: number): Damage | undefined {
    const broken = typeof frame === "string" ? frame : undefined;
    const seen =
      typeof frame === "string" ? this.#exchanges.broken(frame, bytes, timeUs) : this.#exchanges.frame(frame, timeUs);
    if (this.#cuts.length > 0) this.#cuts = this.#cuts.filter(({ untilUs }) => untilUs > timeUs);
    const damage = this.#cutOff(seen) ? LOST : broken === undefined ? this.#strike(seen, timeUs) : undefined;
    if (seen.to === BROADCAST) {
      this.cutStations?.forEach((_, address, flags) => {
        flags[address] = Number(this.#cuts.some(({ station }) => station === address));
      });
    }
    if (this.#entries.push({ timeUs, bytes, broken, fault: damage?.words }) === 2 * TRANSCRIPT_LIMIT) {
      this.#lost += this.#entries.splice(0, TRANSCRIPT_LIMIT).length;
    }
    this.onEntry();
    return damage;
  }

  #cutOff({ from, to }: Seen): boolean {
    return this.#cuts.some(({ station }) => station === undefined || station === from || station === to);
  }

  /** The oldest fault that is due strikes. Younger ones do not count that frame. */
  #strike(seen: Seen, timeUs: number): Damage | undefined {
    const due = this.#armed.find((armed) => fits(seen, armed.plan.pattern) && ++armed.seen > armed.plan.skip);
    if (due === undefined) return undefined;
    const { id, plan } = due;
    if (due.seen - plan.skip === plan.times) this.disarm(id);
    if (plan.cut !== undefined) this.#cuts.push({ id, station: plan.cut.station, untilUs: timeUs + plan.cut.forUs });
    this.onStrike(id);
    return this.#cutOff(seen) ? { ...plan.damage, drop: true } : plan.damage;
  }
}
