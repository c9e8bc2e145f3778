import { cellList, type Movement, waypoints } from "../../firmware-bridge/handoff/movement.js";
import type { Transceiver } from "../../hal/sim/transceiver.js";
import { fileError } from "../../src/errors.js";
import type { FdlMaster } from "../../src/fdl/master.js";
import type { Domain, Roaming } from "../../src/network/model.js";
import type { Frame } from "../../src/phl/received.js";
import type { World } from "./world.js";

/** The radio of a mobile station or of a mobile segment's repeater. A mobility procedure moves it. */
export class Mobile {
  /** The cell that it belongs to, also while it is deaf. */
  cell: Domain;
  /** Each cell that it can be in, once. */
  readonly cells: readonly Domain[];
  /** Set if it is a master. */
  master: FdlMaster | undefined;
  /** Sees every good frame that it hears, except the tokens. */
  onFrame: ((frame: Frame) => void) | undefined;
  readonly totals = { handoffs: 0, missedFrames: 0 };
  readonly #movement: Movement<Domain>;

  constructor(
    private readonly world: World,
    readonly name: string,
    roaming: Roaming,
    start: Domain,
    readonly radio: Transceiver,
  ) {
    if (roaming.cells.some(({ medium }) => medium !== start.medium)) {
      throw fileError(world.network.file, undefined, `${name} has one radio: give all of its cells the same medium`);
    }
    this.cell = start;
    this.cells = [...new Set(roaming.cells)];
    this.#movement = movementOf(world, name, roaming, start);
    world.mobiles.set(name, this);
  }

  hear(frame: Frame): void {
    if (frame.type !== "SD4") this.onFrame?.(frame);
  }

  /** How well it hears that cell's beacons now, in dB. */
  quality(cell: Domain): number {
    return this.#movement(cell, this.world.mobility.started, this.world.clock.now());
  }

  /** Joins a cell. With none it hears nothing and is not heard. */
  moveTo(cell: Domain | undefined): void {
    this.radio.moveTo(cell && this.world.media.of(cell).member);
    if (cell === undefined || cell === this.cell) return;
    this.cell = cell;
    this.totals.handoffs++;
  }
}

function movementOf(world: World, name: string, { cells, stay, route }: Roaming, start: Domain): Movement<Domain> {
  const shadowing = world.network.mobility?.shadowing;
  if (route === undefined || shadowing === undefined) {
    const first = cells.indexOf(start);
    const fromStart = <Item>(list: readonly Item[]): Item[] => [...list.slice(first), ...list.slice(0, first)];
    return cellList(fromStart(cells), fromStart(stay));
  }
  return waypoints({
    points: route.waypoints,
    speed: route.metresPerSecond,
    bases: new Map(cells.flatMap((cell) => (cell.position === undefined ? [] : [[cell, cell.position]]))),
    exponent: shadowing.exponent,
    deviation: shadowing.deviationDb,
    random: world.random(`shadowing ${name}`),
  });
}
