import { ProfibusError } from "../../src/errors.js";
import { NO_DATA } from "../../src/fdl/frame-format.js";
import type { Clock } from "../../src/phl/clock.js";
import type { Medium } from "../../src/phl/medium.js";
import type { Phy, PhyListener } from "../../src/phl/phy.js";
import type { Frame } from "../../src/phl/received.js";
import { isBeacon, isBeaconTrigger } from "./frames.js";
import type { Movement } from "./movement.js";
import { Roamer, type RoamingTiming } from "./roamer.js";

export interface MobileRadioOptions extends RoamingTiming {
  readonly clock: Clock;
  /** One connection to each base station. It starts in the first. */
  readonly cells: readonly Phy[];
  /** The quality of each cell, by its index in `cells`. */
  readonly quality: Movement<number>;
  /** How far apart the base stations may get the trigger; 0 by default. */
  readonly leadUs?: number | undefined;
  readonly onHandoff?: ((from: number, to: number, cause: "beacons" | "link-down") => void) | undefined;
}

/**
 * One Phy made of several cells, of which it uses one at a time. It follows the beacons, and leaves a cell whose link
 * goes down without waiting for them, since no trigger can reach it there.
 */
export class MobileRadio implements Phy {
  readonly medium: Medium;
  readonly counters = { triggers: 0, beacons: 0, handoffs: 0, missedFrames: 0 };
  #listener: PhyListener | undefined;
  readonly #roamer: Roamer<number>;
  readonly #up: boolean[];
  #reportedUp = true;
  /** The cell whose activity the listener was told of. */
  #receiving: number | undefined;

  constructor(private readonly options: MobileRadioOptions) {
    const { cells, leadUs = 0 } = options;
    const [first] = cells;
    if (first === undefined) throw new ProfibusError("invalid-argument", "a mobile station needs at least one cell");
    this.medium = first.medium;
    this.#up = cells.map(() => true);
    this.#roamer = new Roamer({
      ...options,
      cells: cells.map((_, index) => index),
      current: 0,
      leadUs: () => leadUs,
      tune: () => {},
      onHandoff: (from, to) => this.#moved(from, to, "beacons"),
    });
    for (const [cell, phy] of cells.entries()) phy.listen(this.#listenerOf(cell));
  }

  /** The index of the cell that it is in. */
  get current(): number {
    return this.#roamer.current;
  }

  listen(listener: PhyListener): void {
    this.#listener = listener;
  }

  send(bytes: Uint8Array): void {
    this.options.cells[this.current]?.send(bytes);
  }

  /** Cancels its timer. */
  stop(): void {
    this.#roamer.stop();
  }

  #listenerOf(cell: number): PhyListener {
    return {
      onActivity: () => {
        if (cell !== this.current || this.#roamer.assessing) return;
        this.#endReception();
        this.#receiving = cell;
        this.#listener?.onActivity();
      },
      onFrame: (frame) => this.#onFrame(cell, frame),
      onBroken: (reason, bytes) => {
        if (this.#receiving !== cell) return;
        this.#receiving = undefined;
        this.#listener?.onBroken(reason, bytes);
      },
      onSent: (heardback) => this.#listener?.onSent(heardback),
      onLink: (up, cause) => {
        this.#up[cell] = up;
        if (this.#receiving === cell) this.#endReception();
        this.#followLinks(cause);
      },
    };
  }

  #onFrame(cell: number, frame: Frame): void {
    const beacon = isBeacon(frame);
    if (beacon) {
      this.counters.beacons++;
      this.#roamer.onBeacon(cell, this.#qualityOf(cell));
    }
    if (this.#receiving !== cell) {
      if (cell === this.current && !beacon) this.counters.missedFrames++;
      return;
    }
    this.#receiving = undefined;
    this.#listener?.onFrame(frame);
    if (!isBeaconTrigger(frame)) return;
    this.counters.triggers++;
    this.#roamer.onTrigger();
  }

  #qualityOf(cell: number): number {
    return this.options.quality(cell, this.counters.triggers, this.options.clock.now());
  }

  #endReception(): void {
    if (this.#receiving === undefined) return;
    this.#receiving = undefined;
    this.#listener?.onBroken("truncated", NO_DATA);
  }

  #followLinks(cause: string): void {
    const from = this.current;
    if (!this.#up[from]) {
      const reachable = this.#up.flatMap((up, cell) => (up ? [{ cell, quality: this.#qualityOf(cell) }] : []));
      const [best] = reachable.sort((a, b) => b.quality - a.quality);
      if (best !== undefined) {
        this.#roamer.stop();
        this.#roamer.current = best.cell;
        this.#moved(from, best.cell, "link-down");
      }
    }
    const up = this.#up[this.current] === true;
    if (up === this.#reportedUp) return;
    this.#reportedUp = up;
    this.#listener?.onLink(up, cause);
  }

  #moved(from: number, to: number, cause: "beacons" | "link-down"): void {
    this.counters.handoffs++;
    this.options.onHandoff?.(from, to, cause);
    // The cell that was chosen by its beacon may have gone down since.
    if (!this.#up[to]) this.#followLinks("no base station answers");
  }
}
