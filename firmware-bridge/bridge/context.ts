import type { Clock } from "../../src/phl/clock.js";
import type { Random } from "../../src/random.js";
import type { BridgeConfig } from "./config.js";
import type { BridgeCounters, BridgeEvent } from "./events.js";
import type { RoutingTable } from "./routes.js";

/** What the parts of one bridge share. */
export interface BridgeContext {
  readonly config: BridgeConfig;
  readonly clock: Clock;
  readonly random: Random;
  readonly routes: RoutingTable;
  readonly counters: BridgeCounters;
  emit(event: BridgeEvent): void;
}

/** A reply in a remote station's place, and the time until which it may be given. */
export interface Served {
  readonly bytes: Uint8Array;
  readonly untilUs: number;
}
