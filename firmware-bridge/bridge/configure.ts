import { ProfibusError } from "../../src/errors.js";
import type { Bridge, Network, Ring, Station } from "../../src/network/model.js";
import { type NetworkSettings, networkSettings } from "../../src/planning/settings.js";
import { mobilityConfig } from "../mobility/configure.js";
import type { BridgeConfig, BridgePortConfig, KnownStation, RingRoute } from "./config.js";

/** The first master's TTO in a ring of bridges alone, in slot times. It outlasts the longest guard time. */
const SHORTEST_TIMEOUT_SLOTS = 4;

/** What one of a network's bridges runs with. */
export function bridgeConfig(
  network: Network,
  name: string,
  settings: NetworkSettings = networkSettings(network),
): BridgeConfig {
  const bridge = network.bridges.find((candidate) => candidate.name === name);
  if (bridge === undefined) {
    const names = network.bridges.map((other) => other.name).join(", ");
    const remedy = names === "" ? "add one under bridges" : `use one of ${names}`;
    throw new ProfibusError("invalid-argument", `${network.file} has no bridge "${name}": ${remedy}`);
  }
  return {
    name,
    mode: bridge.mode,
    abortUs: settings.abortUs(bridge),
    maxAgeUs: bridge.maxAgeUs,
    delayUs: bridge.delayUs.mean,
    ports: bridge.masters.map((master) => portOf(network, settings, master)),
    stations: network.stations.map((station) => knownStation(network, station)),
    routes: routesOf(network, bridge),
    mobility: mobilityConfig(network, settings),
  };
}

function portOf(network: Network, settings: NetworkSettings, master: Station): BridgePortConfig {
  const { name, address, passive, domain } = master;
  const { masters, domains } = domain.ring;
  // Over a datagram link the standard's TTO can outlast maxAge. Where no other make of master shares the ring, the
  // bridges count their places in it instead of their addresses.
  const isLink = domains.some(({ udp, delayUs, loss }) => udp !== undefined || delayUs + loss > 0);
  const shortened = isLink && !passive && masters.every(({ bridge }) => bridge);
  return {
    name,
    domain: domain.name,
    ring: network.rings.indexOf(domain.ring),
    address,
    passive,
    parameters: settings.parameters(master),
    neighbours: masters.filter((other) => other.bridge && other !== master).map((other) => other.address),
    tokenTimeoutSlots: shortened ? SHORTEST_TIMEOUT_SLOTS + 2 * masters.indexOf(master) : undefined,
  };
}

function knownStation(network: Network, { address, role, bridge, places, roaming }: Station): KnownStation {
  const rings = [...new Set(places.map(({ ring }) => network.rings.indexOf(ring)))];
  return { address, role: bridge ? "bridge" : role, rings, mobile: roaming !== undefined };
}

/** Walks the tree of rings outwards from the bridge. */
function routesOf(network: Network, bridge: Bridge): RingRoute[] {
  const ways = new Map<Ring, Omit<RingRoute, "ring">>(
    bridge.masters.map(({ domain }, port) => [domain.ring, { port, via: undefined }]),
  );
  for (const [ring, { port, via }] of ways) {
    for (const entry of ring.masters) {
      for (const { domain } of entry.bridge?.masters ?? []) {
        if (!ways.has(domain.ring)) ways.set(domain.ring, { port, via: via ?? entry.address });
      }
    }
  }
  return network.rings.map((ring) => ({ ring: ring.name, ...(ways.get(ring) as Omit<RingRoute, "ring">) }));
}
