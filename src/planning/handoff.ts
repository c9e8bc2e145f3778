import type { Domain, Mobility, Network } from "../network/model.js";
import { baseCells, type Topology } from "../network/topology.js";
import { frameDurationUs } from "../phl/medium.js";
import { most } from "./collections.js";
import { TRIGGER_LENGTH } from "./frame-lengths.js";
import type { PublishedRing } from "./published-ring.js";
import { relayUs } from "./relay.js";
import type { SafeRing } from "./safe-ring.js";

/** From the end of the beacon trigger at its sender to its end in a cell, at best and at worst. */
export interface TriggerLatency {
  readonly soonestUs: number;
  readonly latestUs: number;
}

export interface Handoff {
  readonly cells: ReadonlyMap<Domain, TriggerLatency & { readonly beacons: number }>;
  /** The mobility master's silence after the trigger. */
  readonly durationUs: number;
}

/** What a mobile station needs to hear a whole beacon on every channel, and to switch to the best. */
export function assessmentUs({ beaconUs, beaconGapUs, channelSwitchUs }: Mobility, channels: number): number {
  return (2 * channels - 1) * beaconUs + channels * (beaconGapUs + channelSwitchUs);
}

/** Every cell sends beacons until the station that hears the trigger last has assessed them all. */
function handoffOf(mobility: Mobility, latencies: ReadonlyMap<Domain, TriggerLatency>, extraUs = 0): Handoff {
  const spacingUs = mobility.beaconUs + mobility.beaconGapUs;
  const doneUs =
    most(latencies.values(), ({ latestUs }) => latestUs) + extraUs + assessmentUs(mobility, latencies.size);
  const cells = new Map(
    [...latencies].map(([cell, latency]) => {
      return [cell, { ...latency, beacons: Math.ceil((doneUs - latency.soonestUs) / spacingUs - 1e-9) }];
    }),
  );
  return { cells, durationUs: most(cells.values(), ({ latestUs, beacons }) => latestUs + beacons * spacingUs) };
}

/** By the published method, with the mobility master in `origin`. */
export function publishedHandoff(ring: PublishedRing, topology: Topology, mobility: Mobility, origin: Domain): Handoff {
  const busy = ring.network.streams.some(({ from }) => from === mobility.master);
  const latencyOf = (cell: Domain): [Domain, TriggerLatency] => {
    const longer = frameDurationUs(cell.medium, TRIGGER_LENGTH) - frameDurationUs(origin.medium, TRIGGER_LENGTH);
    const each = topology.between(origin, cell).map((route) => {
      const soonestUs = relayUs(route, TRIGGER_LENGTH) + longer;
      const queuingUs = busy ? ring.queuingUs(route, TRIGGER_LENGTH) : ring.queuingAfterTokenUs(route, TRIGGER_LENGTH);
      return { soonestUs, latestUs: soonestUs + queuingUs };
    });
    const soonestUs = Math.min(...each.map((latency) => latency.soonestUs));
    return [cell, { soonestUs, latestUs: Math.max(...each.map((latency) => latency.latestUs)) }];
  };
  return handoffOf(mobility, new Map(baseCells(ring.network).map(latencyOf)));
}

/**
 * With the worst queues, and long enough that every repeater is empty when traffic resumes. The published method lets
 * a station that hears the trigger early assess a cell whose beacons have not begun. Here it waits for the last cell.
 */
export function safeHandoff(network: Network, ring: SafeRing, mobility: Mobility): Handoff {
  const origin = mobility.master.domain;
  const sentUs = frameDurationUs(origin.medium, TRIGGER_LENGTH);
  const latestUs = (domain: Domain) => ring.heardUs(origin, domain, TRIGGER_LENGTH) - sentUs;
  const latencyOf = (cell: Domain): [Domain, TriggerLatency] => {
    const startUs = ring.backlog.soonestArrivalUs(origin, cell, TRIGGER_LENGTH);
    return [
      cell,
      { soonestUs: startUs + frameDurationUs(cell.medium, TRIGGER_LENGTH) - sentUs, latestUs: latestUs(cell) },
    ];
  };
  const latencies = new Map(baseCells(network).map(latencyOf));
  // A mobile station cannot tell how long its trigger queued, so it waits as if it had not, and ends that much later.
  const queuingUs = most(latencies.values(), (latency) => latency.latestUs - latency.soonestUs);
  const { cells, durationUs } = handoffOf(mobility, latencies, queuingUs);
  const quietUs = most(network.domains, (domain) => Math.max(latestUs(domain), durationUs) + domain.medium.minIdleUs);
  return { cells, durationUs: Math.max(quietUs, ring.slowest(origin).tid2Us) };
}

/** The domains that do not move, which are those that a mobility master may be in. */
export function fixedDomains(network: Network, topology: Topology, known: Domain): Domain[] {
  return network.domains.filter((domain) => !topology.path(known, domain).some(({ link }) => link.roaming));
}
