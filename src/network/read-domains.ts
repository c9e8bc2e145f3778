import { type BusSettings, busParameters, SYNC_BITS } from "../fdl/parameters.js";
import { bitsToUs, usToBits } from "../text/units.js";
import type { Path } from "../text/yaml-file.js";
import { uniform } from "./distribution.js";
import type { BitErrors, Domain, NetworkMedium, Ring, Roaming } from "./model.js";
import { type Draft, find, type NetworkFile, POSITIVE_TIME, readDrawnTime, readTime, SHORT_TIME } from "./reader.js";
import type { NetworkSource, RoamingSource } from "./schema.js";

/** The first three characters of any frame tell its length. */
const LENGTH_KNOWN_CHARACTERS = 3;
const BUS_TIME = { min: 0, max: 3.6e9 };
const RATES = { min: 300, max: 1e9 };

export function readMedia(file: NetworkFile): Map<string, NetworkMedium> {
  const { media, timing } = file.value;
  const read = ([name, source]: [string, NetworkSource["media"][string]]): [string, NetworkMedium] => {
    const { kind, baud, headBits = 0, tailBits = 0, charBits = kind === "rs485" ? 11 : 8 } = source;
    if (baud < RATES.min || baud > RATES.max) {
      throw file.error(["media", name, "baud"], `must be from 300 to 1000M bit/s, not ${baud}`);
    }
    const standard = busParameters(baud);
    const pathOf = (key: "minIdle" | "turnaround") => (source[key] ? ["media", name, key] : ["timing", key]);
    const minIdle = source.minIdle ?? timing?.minIdle;
    const turnaround = source.turnaround ?? timing?.turnaround;
    const medium = {
      name,
      kind,
      baud,
      headBits,
      tailBits,
      charBits,
      lengthKnownBits: source.lengthKnownBits ?? headBits + LENGTH_KNOWN_CHARACTERS * charBits,
      minIdleUs: minIdle
        ? readTime(file, pathOf("minIdle"), minIdle, SHORT_TIME, baud)
        : bitsToUs(standard.tid1Bits, baud),
      turnaroundUs: turnaround
        ? readDrawnTime(file, pathOf("turnaround"), turnaround, SHORT_TIME, baud)
        : uniform(bitsToUs(standard.minResponseBits, baud), bitsToUs(standard.maxResponseBits, baud)),
    };
    return [name, medium];
  };
  return new Map(Object.entries(media).map(read));
}

/** Each domain starts as a ring of its own, without base or manager. */
export function readDomains(file: NetworkFile, media: Map<string, NetworkMedium>): Map<string, Draft<Domain>> {
  const domains = new Map<string, Draft<Domain>>();
  for (const [name, source] of Object.entries(file.value.domains)) {
    const path = ["domains", name];
    const medium = find(file, [...path, "medium"], source.medium, "medium", media);
    for (const key of ["base", "udp", "position", "loss", "delay", "jitter"] as const) {
      if (source[key] === undefined || medium.kind === "radio") continue;
      throw file.error([...path, key], `only a radio cell has this, and ${name} is wired: remove it`);
    }
    const port = source.udp === undefined ? 0 : Number(/^(?:\[[^\]\s]+\]|[^:/\s]+):(\d+)$/.exec(source.udp)?.[1]);
    if (!(port <= 65_535)) throw file.error([...path, "udp"], 'must be HOST:PORT, such as "192.168.1.10:17350"');
    checkBus(file, ["bus"], file.value.bus, medium);
    checkBus(file, [...path, "bus"], source.bus, medium);
    const ring: Ring = { name, domains: [], masters: [] };
    domains.set(name, {
      name,
      medium,
      ring,
      base: undefined,
      manager: undefined,
      bus: { ...file.value.bus, ...source.bus },
      errors: source.errors && readErrors(file, [...path, "errors"], source.errors, medium.baud),
      loss: source.loss ?? 0,
      delayUs: readTime(file, [...path, "delay"], source.delay ?? "0s", SHORT_TIME, medium.baud),
      jitterUs: readTime(file, [...path, "jitter"], source.jitter ?? "0s", SHORT_TIME, medium.baud),
      udp: source.udp,
      position: source.position,
    });
  }
  return domains;
}

const LEAST_BITS = {
  slot: 1,
  minResponse: 11,
  maxResponse: 11,
  tid1: SYNC_BITS,
  tid2: SYNC_BITS,
  guard: 0,
  targetRotation: 1,
};

/** Refuses a time that no station could run with on this medium. */
export function checkBus(
  file: NetworkFile,
  path: Path,
  bus: BusSettings | null | undefined,
  { baud }: NetworkMedium,
): void {
  for (const [key, least] of Object.entries(LEAST_BITS)) {
    const text = bus?.[key as keyof typeof LEAST_BITS];
    if (text === undefined) continue;
    const bits = usToBits(readTime(file, [...path, key], text, BUS_TIME, baud), baud);
    if (bits < least) throw file.error([...path, key], `must be at least ${least}bit, not ${text}`);
  }
}

type ErrorsSource = NonNullable<NetworkSource["domains"][string]["errors"]>;

function readErrors(file: NetworkFile, path: Path, { rate, good, bad }: ErrorsSource, baud: number): BitErrors {
  if (rate !== undefined && !good && !bad) return { kind: "independent", rate };
  if (rate !== undefined || !good || !bad) throw file.error(path, "give either rate, or both good and bad");
  const state = (key: string, source: typeof good) => ({
    rate: source.rate,
    meanUs: readTime(file, [...path, key, "mean"], source.mean, POSITIVE_TIME, baud),
  });
  return { kind: "bursts", good: state("good", good), bad: state("bad", bad) };
}

export function readRoaming(
  file: NetworkFile,
  path: Path,
  { roams, stay, route }: RoamingSource,
  domains: Map<string, Domain>,
): Roaming | undefined {
  if (!roams) {
    if (stay === undefined && !route) return undefined;
    throw file.error([...path, route ? "route" : "stay"], "this needs roams: list the cells that it can be in");
  }
  const cells = roams.map((name, index) => {
    const at = [...path, "roams", index];
    const cell = find(file, at, name, "domain", domains);
    if (cell.medium.kind !== "radio") {
      throw file.error(at, `${name} is wired: list radio cells; a wired segment moves when its repeater has roams`);
    }
    if (route && !cell.position) throw file.error(at, `a route needs to know where ${name} is: give it a position`);
    return cell;
  });
  if (route && stay !== undefined) throw file.error([...path, "stay"], "the route decides the cell: remove stay");
  if (Array.isArray(stay) && stay.length !== cells.length) {
    throw file.error(
      [...path, "stay"],
      `roams has ${cells.length} cells: list a number for each, or give one number for all`,
    );
  }
  return {
    cells,
    stay: Array.isArray(stay) ? stay : cells.map(() => stay ?? 1),
    route: route && { waypoints: route.waypoints, metresPerSecond: route.speed },
  };
}
