import { MAX_FRAME_LENGTH } from "../../src/fdl/frame-format.js";
import { SYNC_BITS } from "../../src/fdl/parameters.js";
import type { Domain, Mobility, Network, Ring, Station } from "../../src/network/model.js";
import { frameDurationUs } from "../../src/phl/medium.js";
import type { NetworkSettings } from "../../src/planning/settings.js";
import { bitsToUs } from "../../src/text/units.js";
import type { BeaconTrain, MobilityConfig } from "../bridge/config.js";
import type { BeaconTiming } from "../handoff/beacons.js";
import { MIN_BEACON_LENGTH } from "./messages.js";

/** The cells of a ring that anything roams in. */
function roamedCells({ stations, repeaters }: Network, ring: Ring): Domain[] {
  return ring.domains.filter((cell) =>
    [...stations, ...repeaters].some(({ roaming }) => roaming?.cells.includes(cell)),
  );
}

/** One for each ring that has an active bridge master; where there is a choice, one in a cell that is roamed in. */
function managerOf(network: Network, ring: Ring): Station | undefined {
  return [...roamedCells(network, ring), ...ring.domains].find(({ manager }) => manager)?.manager;
}

/** A beacon is a frame that is padded to the file's beacon time, as far as a frame can be. */
function trainOf(network: Network, mobility: Mobility, settings: NetworkSettings, manager: Station) {
  const { domain } = manager;
  const cells = roamedCells(network, domain.ring);
  const [cell] = cells;
  if (cell === undefined) return undefined;
  const { baud, headBits, tailBits, charBits } = cell.medium;
  const fitting = Math.floor(((mobility.beaconUs * baud) / 1e6 - headBits - tailBits) / charBits + 1e-9);
  const length = Math.min(MAX_FRAME_LENGTH, Math.max(MIN_BEACON_LENGTH, fitting));
  const sentUs = frameDurationUs(domain.medium, length);
  // A beacon that is relayed needs the idle time of any other SDN, or it would queue up in the repeaters.
  const relayed = domain.ring.domains.length > 1 || (domain.base !== undefined && domain.base !== manager.bridge);
  const idleUs = bitsToUs(relayed ? settings.parameters(manager).tid2Bits : SYNC_BITS, domain.medium.baud);
  const gapUs = Math.max(idleUs, mobility.beaconUs + mobility.beaconGapUs - sentUs);
  return {
    length,
    gapUs,
    periodUs: sentUs + gapUs,
    beaconUs: Math.max(...cells.map(({ medium }) => frameDurationUs(medium, length))),
  };
}

function trainsOf(network: Network, mobility: Mobility, settings: NetworkSettings) {
  const managers = network.rings.flatMap((ring) => managerOf(network, ring) ?? []);
  return managers.map((manager) => ({ manager, train: trainOf(network, mobility, settings, manager) }));
}

/** The times that a mobile station listens by: those of the slowest cell. */
export function beaconTiming(network: Network, mobility: Mobility, settings: NetworkSettings): BeaconTiming {
  const trains = trainsOf(network, mobility, settings).flatMap(({ train }) => train ?? []);
  const beaconUs = Math.max(0, ...trains.map((train) => train.beaconUs));
  return { beaconUs, gapUs: Math.max(beaconUs, ...trains.map((train) => train.periodUs)) - beaconUs };
}

export function mobilityConfig(network: Network, settings: NetworkSettings): MobilityConfig | undefined {
  const { mobility } = network;
  const { alerts, bridgeBeacons } = settings;
  if (mobility === undefined || alerts === undefined) return undefined;
  const { beaconUs, gapUs } = beaconTiming(network, mobility, settings);
  const cells = network.rings.flatMap((ring) => roamedCells(network, ring)).length;
  // Every cell sends equally long. Where frames are slower than the file's beacons, an assessment takes longer, and so do
  // the two spare beacons.
  const [plannedUs, periodUs] = [mobility.beaconUs + mobility.beaconGapUs, beaconUs + gapUs];
  const durationUs =
    bridgeBeacons * plannedUs +
    Math.max(0, periodUs - plannedUs) * (cells + 2) +
    Math.max(0, beaconUs - mobility.beaconUs) * (cells - 1);
  const beaconsOf = (train: ReturnType<typeof trainOf>): BeaconTrain | undefined =>
    train && {
      count: Math.ceil(durationUs / train.periodUs - 1e-9),
      length: train.length,
      gapUs: train.gapUs,
    };
  return {
    periodUs: mobility.periodUs,
    phase1AlertUs: alerts.phase1Us,
    phase2AlertUs: alerts.phase2Us,
    globalManager: mobility.master.address,
    bridges: network.bridges.flatMap(({ masters }) => masters[0]?.address ?? []),
    managers: trainsOf(network, mobility, settings).map(({ manager, train }) => ({
      address: manager.address,
      beacons: beaconsOf(train),
    })),
  };
}
