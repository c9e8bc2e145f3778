import { setTimeout as sleep } from "node:timers/promises";
import type { Counters } from "../../src/phl/port.js";

const LONGEST_WAIT_MS = 1000;
const POLL_MS = 5;

/**
 * Gives a port that joins a cell the time to find its base station, since frames are lost until then. It resolves all
 * the same if there is none yet, and at once for a serial port.
 */
export async function untilAssociated(counters: () => Promise<Counters>): Promise<void> {
  const deadline = performance.now() + LONGEST_WAIT_MS;
  while ((await counters()).peers === 0 && performance.now() < deadline) await sleep(POLL_MS);
}
