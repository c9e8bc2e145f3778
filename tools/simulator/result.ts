import { type Histogram, mergeHistograms } from "./histogram.js";

type Named<Value> = Readonly<Record<string, Value>>;

export interface StreamResult {
  readonly released: number;
  /** Messages that were late, that failed, or that were still open after their deadline when the run ended. */
  readonly missed: number;
  /** Messages that got no reply or a refusal, or found their master off or their stream's backlog full. */
  readonly failed: number;
  /** From release to the last bit of the reply, or of the request for an SDN. */
  readonly response: Histogram;
}

export interface RingResult {
  /** Every master that can be in it. */
  readonly masters: readonly string[];
  /** From one token visit of a master to its next, over all masters. */
  readonly rotation: Histogram;
  readonly tokenLosses: number;
  /** By master: from leaving a ring to holding this ring's token, or to the end of the run. */
  readonly outOfRing: Named<Histogram>;
}

export interface DomainResult {
  /** With the repeaters' copies. In a cell with a base station, this and `busyUs` are the downlink's. */
  readonly frames: number;
  readonly collisions: number;
  readonly damagedFrames: number;
  readonly busyUs: number;
}

export interface RepeaterResult {
  readonly relayed: number;
  /** For want of room in the queue. */
  readonly dropped: number;
  /** The most frames in one direction that had begun to arrive and had not begun to leave. */
  readonly deepestQueue: number;
  /** The longest queuing delay. */
  readonly longestWaitUs: number;
}

export interface MobileResult {
  readonly handoffs: number;
  /** Frames that it did not hear because it was still assessing channels. */
  readonly missedFrames: number;
}

/** What one run or several measured once the rings had formed. It is plain data, and survives JSON. */
export interface RunResult {
  readonly runs: number;
  readonly simulatedUs: number;
  /** The longest time from power-on to the start of the measurement. */
  readonly formationUs: number;
  /** False if the measurement began with some master still outside its ring. */
  readonly formed: boolean;
  /** Sent by stations. The repeaters' copies do not count. */
  readonly frames: number;
  /** Requests and tokens that were sent again. */
  readonly retries: number;
  readonly collisions: number;
  readonly damagedFrames: number;
  readonly tokenLosses: number;
  readonly handoffs: number;
  readonly mobility: { readonly started: number; readonly failed: number };
  readonly streams: Named<StreamResult>;
  readonly rings: Named<RingResult>;
  readonly domains: Named<DomainResult>;
  readonly repeaters: Named<RepeaterResult>;
  readonly bridges: Named<Named<number>>;
  readonly mobiles: Named<MobileResult>;
}

function mergeNamed<Value>(a: Named<Value>, b: Named<Value>, merge: (a: Value, b: Value) => Value): Named<Value> {
  const merged = new Map(Object.entries(a));
  for (const [name, value] of Object.entries(b)) {
    merged.set(name, merged.has(name) ? merge(merged.get(name) as Value, value) : value);
  }
  return Object.fromEntries(merged);
}

function sum<Totals extends object>(a: Totals, b: Totals): Totals {
  return mergeNamed(a as Named<number>, b as Named<number>, (x, y) => x + y) as Totals;
}

/** What has been added to running totals since they were `before`. */
export function since<Totals extends object>(before: Totals | undefined, now: Totals): Totals {
  return mergeNamed(now as Named<number>, (before ?? {}) as Named<number>, (x, y) => x - y) as Totals;
}

/** The result of the runs of both, which must be of one network. */
export function mergeResults(a: RunResult, b: RunResult): RunResult {
  return {
    runs: a.runs + b.runs,
    simulatedUs: a.simulatedUs + b.simulatedUs,
    formationUs: Math.max(a.formationUs, b.formationUs),
    formed: a.formed && b.formed,
    frames: a.frames + b.frames,
    retries: a.retries + b.retries,
    collisions: a.collisions + b.collisions,
    damagedFrames: a.damagedFrames + b.damagedFrames,
    tokenLosses: a.tokenLosses + b.tokenLosses,
    handoffs: a.handoffs + b.handoffs,
    mobility: sum(a.mobility, b.mobility),
    streams: mergeNamed(a.streams, b.streams, (x, y) => ({
      released: x.released + y.released,
      missed: x.missed + y.missed,
      failed: x.failed + y.failed,
      response: mergeHistograms(x.response, y.response),
    })),
    rings: mergeNamed(a.rings, b.rings, (x, y) => ({
      masters: x.masters,
      rotation: mergeHistograms(x.rotation, y.rotation),
      tokenLosses: x.tokenLosses + y.tokenLosses,
      outOfRing: mergeNamed(x.outOfRing, y.outOfRing, mergeHistograms),
    })),
    domains: mergeNamed(a.domains, b.domains, sum),
    repeaters: mergeNamed(a.repeaters, b.repeaters, (x, y) => ({
      relayed: x.relayed + y.relayed,
      dropped: x.dropped + y.dropped,
      deepestQueue: Math.max(x.deepestQueue, y.deepestQueue),
      longestWaitUs: Math.max(x.longestWaitUs, y.longestWaitUs),
    })),
    bridges: mergeNamed(a.bridges, b.bridges, sum),
    mobiles: mergeNamed(a.mobiles, b.mobiles, sum),
  };
}
