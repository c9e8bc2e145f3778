import type { VirtualClock } from "../../hal/sim/clock.js";
import type { FdlMaster } from "../../src/fdl/master.js";
import type { Domain, Network } from "../../src/network/model.js";
import type { NetworkSettings } from "../../src/planning/settings.js";
import type { Random } from "../../src/random.js";
import type { Media } from "./media.js";
import type { Mobile } from "./mobile.js";
import type { Rings } from "./rings.js";

/** What all parts of one run share. */
export interface World {
  readonly network: Network;
  readonly settings: NetworkSettings;
  readonly clock: VirtualClock;
  /** A stream of its own for each name, so that a change to one part of a network leaves the others' draws alone. */
  random(stream: string): Random;
  readonly media: Media;
  readonly rings: Rings;
  /** The masters by name. */
  readonly masters: Map<string, FdlMaster>;
  /** Masters that a restart has replaced by new objects. Their retries still count. */
  readonly retired: FdlMaster[];
  /** The mobile stations and the repeaters of mobile segments, by name. */
  readonly mobiles: Map<string, Mobile>;
  /** How a scripted fault switches each thing off and on, by its object in the network. */
  readonly switches: Map<object, (on: boolean) => void>;
  /** Mobility procedures so far. `started` also moves the stations along their lists of cells. */
  readonly mobility: { started: number; failed: number };
  /** Gives a bridge's running totals, by its name. */
  readonly bridgeTotals: Map<string, () => Readonly<Record<string, number>>>;
}

/** Where a station is now. */
export function domainOf(world: World, station: { readonly name: string; readonly domain: Domain }): Domain {
  return world.mobiles.get(station.name)?.cell ?? station.domain;
}
