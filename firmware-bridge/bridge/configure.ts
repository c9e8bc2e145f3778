import { ProfibusError } from "../../src/errors.js";
import type { Bridge, Network, Ring, Station } from "../../src/network/model.js";
import { type NetworkSettings, networkSettings } from "../../src/planning/settings.js";
import { mobilityConfig } from "../mobility/configure.js";
import type { BridgeConfig, BridgePortConfig, KnownStation, RingRoute } from "./config.js";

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
  const { masters } = domain.ring;
  return {
    name,
    domain: domain.name,
    ring: network.rings.indexOf(domain.ring),
    address,
    passive,
    parameters: settings.parameters(master),
    neighbours: masters.filter((other) => other.bridge && other !== master).map((other) => other.address),
    link: linkOf(network, domain.ring),
  };
}

function linkOf({ stations }: Network, ring: Ring): BridgePortConfig["link"] {
  const { domains, masters } = ring;
  if (!domains.some(({ udp, loss, delayUs, jitterUs }) => udp !== undefined || loss + delayUs + jitterUs > 0)) {
    return undefined;
  }
  const relayed = domains.length > 1 || domains[0]?.base?.kind === "repeater";
  const others = stations.some(({ bridge, places }) => !bridge && places.some((place) => place.ring === ring));
  return masters.length === 2 && !relayed && !others ? "private" : "shared";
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
