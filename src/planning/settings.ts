import { fileError, messageOf } from "../errors.js";
import { type BusParameters, busParameters, SYNC_BITS } from "../fdl/parameters.js";
import type { Bridge, Domain, Network, Station } from "../network/model.js";
import { usToBits } from "../text/units.js";
import { analyse } from "./analysis.js";
import { most } from "./collections.js";
import { configuredUs, settingsOf, type TimeKey } from "./configured.js";

/** What stations run with: the file's values, and the planner's safe ones where it is silent. */
export interface NetworkSettings {
  parameters(station: Station, domain?: Domain): BusParameters;
  /** With repeaters only: the beacons of each cell, and the mobility master's silence after the trigger. */
  readonly handoff:
    | {
        readonly beacons: ReadonlyMap<Domain, number>;
        readonly idleUs: number;
        /** What a mobile station waits after the trigger in each cell, until every cell has begun its beacons. */
        readonly leadUs: ReadonlyMap<Domain, number>;
      }
    | undefined;
  abortUs(bridge: Bridge): number;
  /** With bridges and mobility only. */
  readonly alerts: { readonly phase1Us: number; readonly phase2Us: number } | undefined;
  /** What each cell sends in the bridges' mobility procedure; 0 without one. */
  readonly bridgeBeacons: number;
}

const LONGEST_BITS = 2 ** 31 - 1;

export function networkSettings(network: Network): NetworkSettings {
  const analysis = analyse(network);
  const handoff = network.mobility && analysis.ringOf(network.mobility.master.domain).handoff;
  const lastTriggerUs = most(handoff?.cells.values() ?? [], ({ latestUs }) => latestUs);

  function parameters(station: Station, domain = station.domain): BusParameters {
    const { medium } = domain;
    const ring = analysis.ringOf(domain);
    const bits = (us: number) => Math.min(LONGEST_BITS, usToBits(us, medium.baud));
    const set = (key: TimeKey) => {
      const us = configuredUs(station, domain, key);
      return us === undefined ? undefined : bits(us);
    };
    const { gapFactor, hsa, retries, onlyMaster } = settingsOf(station, domain);
    const idle = ring.safe.idle(medium);
    const minResponseBits = set("minResponse") ?? busParameters(medium.baud).minResponseBits;
    const slotBits = set("slot") ?? bits(ring.safeSlotUs);
    try {
      const checked = busParameters(medium.baud, {
        slotBits: LONGEST_BITS,
        minResponseBits,
        maxResponseBits: set("maxResponse") ?? Math.max(minResponseBits, bits(ring.safe.slowest(domain).turnaroundUs)),
        tid1Bits: set("tid1") ?? Math.max(idle.tid1Bits, minResponseBits),
        tid2Bits: set("tid2") ?? Math.max(idle.tid2Bits, set("maxResponse") ?? SYNC_BITS),
        guardBits: set("guard"),
        targetRotationBits: set("targetRotation") ?? Math.max(1, bits(ring.recommendedRotationUs)),
        gapFactor,
        hsa,
        retries,
        onlyMaster,
      });
      // A slot that is too short gets a warning from the planner, so that the simulator can show what it does.
      return { ...checked, slotBits: Math.max(1, slotBits) };
    } catch (error) {
      throw fileError(
        network.file,
        undefined,
        `bus settings of ${station.name} in ${domain.name}: ${messageOf(error)}`,
      );
    }
  }

  return {
    parameters,
    handoff: handoff && {
      beacons: new Map([...handoff.cells].map(([cell, { beacons }]) => [cell, beacons])),
      idleUs: handoff.durationUs,
      leadUs: new Map([...handoff.cells].map(([cell, { soonestUs }]) => [cell, lastTriggerUs - soonestUs])),
    },
    abortUs: (bridge) => analysis.abortUs(bridge),
    alerts: analysis.procedure?.alerts,
    bridgeBeacons: analysis.procedure?.beacons ?? 0,
  };
}
