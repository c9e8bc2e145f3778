import type { Clock, Timer } from "../../src/phl/clock.js";
import type { BeaconTiming } from "./beacons.js";

export interface RoamingTiming extends BeaconTiming {
  /** How long the radio is deaf while it changes channel. */
  readonly switchUs: number;
  /** By how many dB another cell must beat the present one; 0 by default. */
  readonly hysteresis?: number | undefined;
}

export interface RoamerOptions<Cell> extends RoamingTiming {
  readonly clock: Clock;
  readonly cells: readonly Cell[];
  readonly current: Cell;
  /** How much sooner than the last cell this one may get the trigger. Until then, others' beacons may not have begun. */
  readonly leadUs?: ((cell: Cell) => number) | undefined;
  /** Listen for beacons in this cell, or to nothing while switching. The last call names the cell to stay in. */
  tune(cell: Cell | undefined): void;
  readonly onAssessing?: ((active: boolean) => void) | undefined;
  readonly onHandoff?: ((from: Cell, to: Cell) => void) | undefined;
}

/** The mobile side of a handoff: on a trigger it assesses every cell's beacons in turn, and switches to the best. */
export class Roamer<Cell> {
  current: Cell;
  assessing = false;
  #unassessed: Cell[] = [];
  #listeningTo: Cell | undefined;
  #best: Cell;
  #bestQuality = 0;
  readonly #timer: Timer;

  constructor(private readonly options: RoamerOptions<Cell>) {
    this.current = this.#best = options.current;
    this.#timer = options.clock.timer(() => this.#advance());
  }

  onTrigger(): void {
    if (this.assessing) return;
    const { clock, cells, gapUs, beaconUs, leadUs, onAssessing } = this.options;
    this.assessing = true;
    this.#unassessed = cells.filter((cell) => cell !== this.current);
    this.#listeningTo = this.#best = this.current;
    this.#bestQuality = Number.NEGATIVE_INFINITY;
    // The own cell's first beacon follows the trigger at once, so one beacon's time is enough for it.
    this.#timer.at(clock.now() + (gapUs + beaconUs) + (leadUs?.(this.current) ?? 0));
    onAssessing?.(true);
  }

  /** A whole beacon was heard. Quality is in dB, and higher is better. */
  onBeacon(cell: Cell, quality: number): void {
    if (cell !== this.#listeningTo) return;
    const weighed = cell === this.current ? quality + (this.options.hysteresis ?? 0) : quality;
    if (weighed <= this.#bestQuality) return;
    this.#best = cell;
    this.#bestQuality = weighed;
  }

  /** Gives up an assessment and stays in its cell. */
  stop(): void {
    this.#timer.cancel();
    if (this.assessing) this.#settleIn(this.current);
  }

  #advance(): void {
    const { clock, gapUs, beaconUs, switchUs, tune } = this.options;
    if (this.#listeningTo !== undefined) {
      this.#listeningTo = undefined;
      this.#timer.at(clock.now() + switchUs);
      tune(undefined);
    } else if (this.#unassessed.length > 0) {
      this.#listeningTo = this.#unassessed.shift();
      // It may have just missed the start of a beacon, and must wait for the whole of the next.
      this.#timer.at(clock.now() + gapUs + 2 * beaconUs);
      tune(this.#listeningTo);
    } else {
      this.#settleIn(this.#best);
    }
  }

  #settleIn(cell: Cell): void {
    const { tune, onAssessing, onHandoff } = this.options;
    const from = this.current;
    this.current = cell;
    this.assessing = false;
    this.#listeningTo = undefined;
    tune(cell);
    onAssessing?.(false);
    if (cell !== from) onHandoff?.(from, cell);
  }
}
