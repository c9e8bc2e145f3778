import type { FdlMaster } from "../../src/fdl/master.js";
import type { BusParameters } from "../../src/fdl/parameters.js";
import type { Clock } from "../../src/phl/clock.js";
import type { Frame } from "../../src/phl/received.js";
import { Roamer, type RoamingTiming } from "../handoff/roamer.js";
import { beaconOf } from "./messages.js";

export interface MobileStationOptions<Cell> extends RoamingTiming {
  readonly clock: Clock;
  readonly cells: readonly Cell[];
  readonly current: Cell;
  /** Nothing for a slave. */
  readonly master: FdlMaster | undefined;
  /** In dB, and higher is better. */
  quality(cell: Cell): number;
  /** Listen for beacons in this cell, or to nothing. */
  tune(cell: Cell | undefined): void;
  /** Take part in this cell's traffic, or in none. */
  attach(cell: Cell | undefined): void;
  sameRing(a: Cell, b: Cell): boolean;
  /** Each ring has its own slot and idle times, and a master takes them on as it arrives. */
  parametersIn(cell: Cell): BusParameters;
}

/**
 * A mobile station's part in the bridges' procedure. Cells start their beacons at slightly different times, and each
 * beacon says how long its train goes on. The station chooses only a cell whose discovery it will be in time for.
 */
export class MobileStation<Cell> {
  readonly #roamer: Roamer<Cell>;
  /** Its own cell's beacon, then for each other cell a switch and a whole beacon, then the last switch. */
  readonly #assessmentUs: number;
  #round: number | undefined;
  #leadUs = 0;
  #doneUs = 0;

  constructor(private readonly options: MobileStationOptions<Cell>) {
    const { cells, beaconUs, gapUs, switchUs, master, attach, tune, sameRing } = options;
    this.#assessmentUs = (2 * cells.length - 1) * beaconUs + cells.length * (gapUs + switchUs);
    this.#roamer = new Roamer({
      ...options,
      leadUs: () => this.#leadUs,
      // It stays attached while it listens to its own cell.
      tune: (cell) => {
        const { assessing } = this.#roamer;
        tune(assessing ? cell : undefined);
        attach(assessing ? undefined : cell);
      },
      onAssessing: (active) => {
        master?.suspendTimeout(active);
      },
      onHandoff: (from, to) => {
        if (!sameRing(from, to)) master?.rejoin(options.parametersIn(to));
      },
    });
  }

  /** A frame in the cell that it is attached or tuned to. */
  onFrame(cell: Cell, frame: Frame): void {
    const beacon = beaconOf(frame);
    if (beacon === undefined) return;
    const roamer = this.#roamer;
    const nowUs = this.options.clock.now();
    if (!roamer.assessing) {
      if (beacon.round === this.#round || beacon.remainingUs < this.#assessmentUs) return;
      this.#round = beacon.round;
      // In the middle of its own cell's train, the others' are most likely to be on too.
      this.#leadUs = (beacon.remainingUs - this.#assessmentUs) / 2;
      this.#doneUs = nowUs + this.#leadUs + this.#assessmentUs;
      roamer.onTrigger();
    }
    if (nowUs + beacon.remainingUs >= this.#doneUs) roamer.onBeacon(cell, this.options.quality(cell));
  }
}
