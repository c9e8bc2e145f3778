import { checkKeys, checkList } from "../text/keys.js";
import { parseYamlFile } from "../text/yaml-file.js";
import { checkCrossings } from "./check-crossings.js";
import { checkTree } from "./check-tree.js";
import type { Domain, Link, Network, Repeater, Ring, Station } from "./model.js";
import { readDomains, readMedia } from "./read-domains.js";
import { readBridges, readRepeaters, readStations } from "./read-stations.js";
import { readFaults, readFrameLength, readMobility, readStreams } from "./read-traffic.js";
import { type Draft, find, type NetworkFile } from "./reader.js";
import { LIMITS, networkSchema } from "./schema.js";
import { connectedParts } from "./topology.js";

export interface ParseOptions {
  /** The name to use in messages. */
  readonly file?: string | undefined;
  /** `PATH=VALUE` overrides, as `--set` takes them. */
  readonly set?: readonly string[] | undefined;
}

/** Reads and checks the text of a network file. The first fault is thrown, with its line and the remedy. */
export function parseNetwork(input: Uint8Array | string, options: ParseOptions = {}): Network {
  checkKeys("parseNetwork", options, ["file", "set"]);
  const { file: name = "network", set } = options;
  checkList("set", set ?? []);
  const file = parseYamlFile(input, networkSchema, { file: name, set });
  for (const [section, limit] of Object.entries(LIMITS)) {
    const count = Object.keys(file.value[section as keyof typeof LIMITS] ?? {}).length;
    if (count > limit)
      throw file.error([section], `${count} entries are over the limit of ${limit}: split the network`);
  }
  const media = readMedia(file);
  const domain = readDomains(file, media);
  const station = readStations(file, domain);
  const repeater = readRepeaters(file, domain);
  const bridge = readBridges(file, station);
  const frameLength = readFrameLength(file);
  const network = {
    file: name,
    media: [...media.values()],
    domains: [...domain.values()],
    repeaters: [...repeater.values()],
    bridges: [...bridge.values()],
    stations: [...station.values()],
    streams: readStreams(file, station, frameLength.max),
    mobility: readMobility(file, station),
    faults: readFaults(file, { station, repeater, bridge, domain }),
    frameLength,
  };
  if (!network.stations.some(({ role, passive }) => role === "master" && !passive)) {
    throw file.error(["stations"], "there is no master, so nothing would be sent: add a station with role: master");
  }
  const links = new Map<string, Link>([...repeater, ...bridge]);
  for (const draft of network.domains) {
    draft.base = readBase(file, draft, links);
    draft.manager = readManager(file, draft, station);
  }
  const rings = formRings(network.domains, network.repeaters, network.stations);
  checkTree(file, network);
  checkRoaming(file, network);
  checkCrossings(file, { ...network, rings });
  return { ...network, rings };
}

function readBase(file: NetworkFile, cell: Domain, links: Map<string, Link>): Link | undefined {
  const name = file.value.domains[cell.name]?.base;
  if (name === undefined) return undefined;
  const path = ["domains", cell.name, "base"];
  const base = find(file, path, name, "repeater or bridge", links);
  if (!base.domains.includes(cell)) throw file.error(path, `${name} is not in ${cell.name}: name a link that is`);
  if (base.roaming?.cells.includes(cell)) throw file.error(path, `${name} roams out of this cell: name a fixed link`);
  return base;
}

function readManager(file: NetworkFile, domain: Domain, stations: Map<string, Station>): Station | undefined {
  const fits = (station: Station) => station.bridge && station.domain === domain && !station.passive;
  const name = file.value.domains[domain.name]?.manager;
  if (name === undefined) return [...stations.values()].sort((a, b) => a.address - b.address).find(fits);
  const path = ["domains", domain.name, "manager"];
  const manager = find(file, path, name, "station", stations);
  if (fits(manager)) return manager;
  throw file.error(path, `${name} cannot manage ${domain.name}: name an active bridge master that is in it`);
}

function formRings(domains: Draft<Domain>[], repeaters: Repeater[], stations: Station[]): Ring[] {
  const byAddress = stations.toSorted((a, b) => a.address - b.address);
  return [...new Set(connectedParts(domains, repeaters).values())].map((part) => {
    const ring = {
      name: part.map(({ name }) => name).join("+"),
      domains: part,
      masters: byAddress.filter(
        ({ role, passive, places }) => role === "master" && !passive && places.some((place) => part.includes(place)),
      ),
    };
    for (const domain of part as Draft<Domain>[]) domain.ring = ring;
    return ring;
  });
}

function checkRoaming(file: NetworkFile, network: Omit<Network, "rings">): void {
  for (const mobile of [...network.stations, ...network.repeaters]) {
    const isStation = "address" in mobile;
    for (const [index, cell] of mobile.roaming?.cells.entries() ?? []) {
      const path = [isStation ? "stations" : "repeaters", mobile.name, "roams", index];
      if (network.mobility && !cell.base && !cell.manager) {
        throw file.error(path, `nothing sends beacons in ${cell.name}, so nobody can move there: give it a base`);
      }
      if (!isStation && cell.ring !== mobile.domains[0]?.ring) {
        throw file.error(path, `${cell.name} lies beyond a bridge: keep a mobile segment within one ring`);
      }
    }
  }
}
