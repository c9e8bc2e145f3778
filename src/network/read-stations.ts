import { MAX_ADDRESS } from "../fdl/frame-format.js";
import { constant, type Distribution } from "./distribution.js";
import type { Bridge, Domain, NetworkMedium, Repeater, Station } from "./model.js";
import { checkBus, readRoaming } from "./read-domains.js";
import { type Draft, find, type NetworkFile, readDrawnTime, readTime, SHORT_TIME } from "./reader.js";
import type { Drawn } from "./schema.js";

/** The longest that a frame between bridges can state. */
const BRIDGE_TIMER = { min: 1, max: 160e6 };

export function readStations(file: NetworkFile, domains: Map<string, Domain>): Map<string, Draft<Station>> {
  const stations = new Map<string, Draft<Station>>();
  const owners = new Map<number, string>();
  for (const [name, source] of Object.entries(file.value.stations)) {
    const path = ["stations", name];
    const { role, address, passive = false, bus = {} } = source;
    const owner = owners.get(address);
    if (owner !== undefined) {
      const line = file.line(["stations", owner]);
      const where = line === undefined ? "" : ` (line ${line})`;
      throw file.error(
        [...path, "address"],
        `duplicate address: ${owner}${where} has ${address} too; give each its own`,
      );
    }
    owners.set(address, name);
    const domain = find(file, [...path, "domain"], source.domain, "domain", domains);
    const roaming = readRoaming(file, path, source, domains);
    if (roaming && !roaming.cells.includes(domain)) {
      throw file.error([...path, "roams"], `${name} starts in ${domain.name}: list that too, or change its domain`);
    }
    const places = [...new Set([domain, ...(roaming?.cells ?? [])])];
    const turnarounds = new Map<NetworkMedium, Distribution>();
    for (const { medium, bus: shared } of places) {
      checkBus(file, [...path, "bus"], bus, medium);
      const hsa = bus.hsa ?? shared.hsa ?? MAX_ADDRESS;
      if (role === "master" && !passive && address > hsa) {
        const remedy = `raise hsa to ${address}, or lower the address`;
        throw file.error([...path, "address"], `master ${address} is above HSA ${hsa} and gets no token: ${remedy}`);
      }
      if (source.turnaround === undefined) continue;
      turnarounds.set(medium, readDrawnTime(file, [...path, "turnaround"], source.turnaround, SHORT_TIME, medium.baud));
    }
    stations.set(name, { name, role, address, domain, places, roaming, bridge: undefined, passive, bus, turnarounds });
  }
  return stations;
}

function readDelay(file: NetworkFile, path: string[], own: Drawn<string> | undefined): Distribution {
  const delay = own ?? file.value.timing?.relayDelay;
  if (delay === undefined) return constant(0);
  return readDrawnTime(file, [...(own === undefined ? ["timing"] : path), "relayDelay"], delay, SHORT_TIME);
}

export function readRepeaters(file: NetworkFile, domains: Map<string, Domain>): Map<string, Repeater> {
  const repeaters = new Map<string, Repeater>();
  for (const [name, source] of Object.entries(file.value.repeaters ?? {})) {
    const path = ["repeaters", name];
    const ends = source.between.map((end, index) => find(file, [...path, "between", index], end, "domain", domains));
    const roaming = readRoaming(file, path, source, domains);
    if (roaming && (ends.length < 2 || ends.filter((end) => roaming.cells.includes(end)).length !== 1)) {
      throw file.error([...path, "roams"], "must hold the cell that it starts in, and not the segment that it carries");
    }
    if (ends.length === 1 && file.value.domains[source.between[0] as string]?.base !== name) {
      const remedy = `name a second domain, or give that cell base: ${name}`;
      throw file.error([...path, "between"], `only a stand-alone base station has one domain: ${remedy}`);
    }
    repeaters.set(name, {
      kind: "repeater",
      name,
      domains: ends,
      relay: source.relay ?? file.value.timing?.relay ?? "cut-through",
      delayUs: readDelay(file, path, source.relayDelay),
      roaming,
    });
  }
  return repeaters;
}

export function readBridges(file: NetworkFile, stations: Map<string, Draft<Station>>): Map<string, Bridge> {
  const bridges = new Map<string, Bridge>();
  for (const [name, source] of Object.entries(file.value.bridges ?? {})) {
    const path = ["bridges", name];
    if (Object.hasOwn(file.value.repeaters ?? {}, name)) throw file.error(path, "a repeater has this name: rename one");
    const masters = source.masters.map((masterName, index) => {
      const at = [...path, "masters", index];
      const master = find(file, at, masterName, "station", stations);
      if (master.role !== "master") throw file.error(at, `${master.name} is a slave: give it role: master`);
      if (master.bridge) throw file.error(at, `${master.name} belongs to ${master.bridge.name}: add another master`);
      if (master.roaming) throw file.error(at, `${master.name} roams: carry a mobile segment by a repeater instead`);
      return master;
    });
    const timer = (key: "abort" | "maxAge") =>
      source[key] === undefined ? undefined : readTime(file, [...path, key], source[key], BRIDGE_TIMER);
    const bridge: Bridge = {
      kind: "bridge",
      name,
      masters,
      domains: masters.map(({ domain }) => domain),
      relay: file.value.timing?.relay ?? "cut-through",
      delayUs: readDelay(file, path, source.relayDelay),
      mode: source.mode ?? "repeat",
      abortUs: timer("abort"),
      maxAgeUs: timer("maxAge") ?? 1e6,
    };
    for (const master of masters) master.bridge = bridge;
    bridges.set(name, bridge);
  }
  for (const { name, passive, bridge } of stations.values()) {
    if (!passive || bridge) continue;
    throw file.error(
      ["stations", name, "passive"],
      "only a bridge's master can be passive: remove it, or make a slave",
    );
  }
  return bridges;
}
