import type { Stream } from "../network/model.js";
import { total } from "./collections.js";
import type { Journey, Turn } from "./journeys.js";
import type { Method } from "./ring-model.js";

/** A share of a response time. */
export interface Contribution {
  readonly cause: "target-rotation" | "late-token" | "own-cycle" | "bridges" | "repeat" | "mobility";
  readonly us: number;
}

/** How long each mobility procedure blocks a journey, and how often one comes. */
export interface Blocking {
  readonly blockedUs: number;
  readonly periodUs: number;
}

/** A master may get only one cycle per visit, so each of its waiting cycles costs a whole rotation: nh·Tcycle + C. */
export function turnUs({ master, ring, cycleUs }: Turn, method: Method): number {
  return Math.max(1, ring.highCycles(master, method)) * ring.tokenCycleUs(method) + cycleUs[method];
}

/** From the request's arrival at the first bridge until the response is there; for an SDN, until it is delivered. */
export function crossingUs(stream: Stream, { relayed, bridges }: Journey, method: Method): number {
  const ways = stream.service === "sdn" ? 1 : 2;
  return total(relayed, (turn) => turnUs(turn, method)) + ways * total(bridges, ({ delayUs }) => delayUs.max);
}

/** The latest that the first repeat comes which is at least `us` after a request. */
export function nextRepeatUs({ periodUs }: Stream, us: number): number {
  return Math.min(Math.max(1, Math.ceil(us / periodUs.min - 1e-9)) * periodUs.max, us + periodUs.max);
}

/** The shares of a journey's worst-case response time, largest first. */
export function responseOf(stream: Stream, journey: Journey, method: Method, blocking?: Blocking): Contribution[] {
  const { master, ring, cycleUs } = journey.own;
  const visits = ring.highCycles(master, method);
  const shares: Contribution[] = [
    { cause: "target-rotation", us: visits * ring.targetRotationUs },
    { cause: "late-token", us: visits * (ring.tokenCycleUs(method) - ring.targetRotationUs) },
    { cause: "own-cycle", us: cycleUs[method] },
  ];
  const repeated = journey.bridges.length > 0 && stream.service !== "sdn";
  const bridgesUs = crossingUs(stream, journey, method);
  shares.push({ cause: "bridges", us: bridgesUs });
  if (repeated) {
    const storedUs = turnUs(journey.own, method) + bridgesUs - (method === "published" ? cycleUs[method] : 0);
    shares.push({ cause: "repeat", us: nextRepeatUs(stream, storedUs) - bridgesUs });
  }
  if (blocking) {
    const { blockedUs, periodUs } = blocking;
    // The safe count lets the response advance only between procedures. Where they leave no time, `plan` warns.
    const freeUs = method === "safe" && blockedUs < periodUs ? periodUs - blockedUs : periodUs;
    shares.push({ cause: "mobility", us: Math.ceil(total(shares, ({ us }) => us) / freeUs) * blockedUs });
  }
  return shares.filter(({ us }) => us > 0).sort((a, b) => b.us - a.us);
}
