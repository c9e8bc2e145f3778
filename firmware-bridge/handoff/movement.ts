import { standardNormal } from "../../src/network/distribution.js";
import type { Point } from "../../src/network/model.js";
import type { Random } from "../../src/random.js";

/** An emulated signal quality in dB: of one cell's beacon, after this many mobility periods, at this time. */
export type Movement<Cell = string> = (cell: Cell, period: number, nowUs: number) => number;

const OTHER_CELLS_DB = -20;
/** Path loss is measured from here; nearer than this it would turn into a gain. */
const REFERENCE_METRES = 1;

/** Visits the cells in turn, for ever, and is in each for its number of mobility periods (1 by default). */
export function cellList<Cell>(cells: readonly Cell[], stay: readonly number[] = []): Movement<Cell> {
  const round = cells.reduce((sum, _, index) => sum + (stay[index] ?? 1), 0);
  return (cell, period) => {
    let index = 0;
    for (let left = period % round; left >= (stay[index] ?? 1); index++) left -= stay[index] ?? 1;
    return cell === cells[index] ? 0 : OTHER_CELLS_DB;
  };
}

export interface WaypointOptions<Cell> {
  /** A closed tour, in metres, which starts at the first point at time 0. */
  readonly points: readonly Point[];
  /** Metres a second. */
  readonly speed: number;
  readonly bases: ReadonlyMap<Cell, Point>;
  /** Log-normal shadowing: the loss is 10·exponent·log10(metres), plus a normal draw with this deviation in dB. */
  readonly exponent: number;
  readonly deviation: number;
  readonly random: Random;
}

const distance = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** Moves along a tour. Shadowing is drawn once for each cell and period, since obstacles outlast a train of beacons. */
export function waypoints<Cell>(options: WaypointOptions<Cell>): Movement<Cell> {
  const { points, speed, bases, exponent, deviation, random } = options;
  const legs = points.map((from, index) => {
    const to = points[(index + 1) % points.length] as Point;
    return { from, to, metres: distance(from, to) };
  });
  const tourMetres = legs.reduce((sum, leg) => sum + leg.metres, 0);
  const positionAt = (nowUs: number): Point => {
    let along = ((nowUs / 1e6) * speed) % tourMetres;
    for (const { from, to, metres } of legs) {
      const share = along / metres;
      if (share < 1) return [from[0] + (to[0] - from[0]) * share, from[1] + (to[1] - from[1]) * share];
      along -= metres;
    }
    return points[0] as Point;
  };
  const shadows = new Map<Cell, { period: number; lossDb: number }>();
  return (cell, period, nowUs) => {
    const base = bases.get(cell);
    if (base === undefined) return Number.NEGATIVE_INFINITY;
    let shadow = shadows.get(cell);
    if (shadow?.period !== period) {
      shadow = { period, lossDb: deviation * standardNormal(random) };
      shadows.set(cell, shadow);
    }
    const metres = Math.max(REFERENCE_METRES, distance(positionAt(nowUs), base));
    return -(10 * exponent * Math.log10(metres) + shadow.lossDb);
  };
}
