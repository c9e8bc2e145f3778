import { MAX_FRAME_LENGTH, SD1_LENGTH } from "../fdl/frame-format.js";
import type { Path } from "../text/yaml-file.js";
import { constant } from "./distribution.js";
import type { Bridge, Domain, Fault, Mobility, Network, Repeater, Station, Stream } from "./model.js";
import {
  ANY_TIME,
  find,
  type NetworkFile,
  POSITIVE_TIME,
  type Range,
  readDrawn,
  readDrawnTime,
  readTime,
  SHORT_TIME,
} from "./reader.js";

export function readFrameLength(file: NetworkFile): Network["frameLength"] {
  const { min = SD1_LENGTH, max = MAX_FRAME_LENGTH } = file.value.timing?.frameLength ?? {};
  if (min > max) throw file.error(["timing", "frameLength"], "min is above max: swap them");
  return { min, max };
}

export function readStreams(file: NetworkFile, stations: Map<string, Station>, longest: number): Stream[] {
  const readLength = (length: number, path: Path, { min, max }: Range): number => {
    if (length < min) throw file.error(path, `must be at least ${min}: count the whole frame, not only its data`);
    if (length > max) {
      const together = "--set or --sweep timing.frameLength.max+streams.*.request+streams.*.response=...";
      throw file.error(path, `${length} is over timing.frameLength.max of ${max}: change both, as with ${together}`);
    }
    return length;
  };
  return Object.entries(file.value.streams ?? {}).map(([name, source]) => {
    const at = (key: string) => ["streams", name, key];
    const from = find(file, at("from"), source.from, "station", stations);
    if (from.role !== "master")
      throw file.error(at("from"), `${from.name} is a slave, and only answers: name a master`);
    if (from.passive) throw file.error(at("from"), `${from.name} is passive, and only answers: name an active master`);
    const broadcast = source.to === "all" && !stations.has("all");
    const to = broadcast ? undefined : find(file, at("to"), source.to, "station", stations);
    if (to === from) throw file.error(at("to"), `${from.name} cannot call itself: name another station`);
    const { service = broadcast ? "sdn" : "srd", priority = "high", response } = source;
    if (broadcast && service !== "sdn") throw file.error(at("service"), "nobody answers a broadcast: use sdn");
    if (service === "srd" && response === undefined) {
      throw file.error(at("response"), "an SRD needs the length of its response: add it, or use service: sda or sdn");
    }
    const fixedResponse = service === "sda" ? 1 : 0;
    if (service !== "srd" && response !== undefined && response !== fixedResponse) {
      throw file.error(at("response"), `an ${service.toUpperCase()} brings no data back: remove this, or use srd`);
    }
    const { baud } = from.domain.medium;
    const periodUs = readDrawnTime(file, at("period"), source.period, POSITIVE_TIME, baud);
    return {
      name,
      from,
      to,
      service,
      priority,
      request: readDrawn(file, at("request"), source.request, { min: SD1_LENGTH, max: longest }, readLength),
      response:
        service === "srd" && response !== undefined
          ? readDrawn(file, at("response"), response, { min: 1, max: longest }, readLength)
          : constant(fixedResponse),
      periodUs,
      offsetUs: readDrawnTime(file, at("offset"), source.offset ?? "0s", ANY_TIME, baud),
      deadlineUs: source.deadline
        ? readDrawnTime(file, at("deadline"), source.deadline, POSITIVE_TIME, baud)
        : constant(periodUs.mean),
    };
  });
}

export function readMobility(file: NetworkFile, stations: Map<string, Station>): Mobility | undefined {
  const source = file.value.mobility;
  if (!source) return undefined;
  const path = ["mobility", "master"];
  const master = find(file, path, source.master, "station", stations);
  if (master.role !== "master" || master.passive) {
    throw file.error(path, `${master.name} never holds the token: name an active master`);
  }
  const alert = (key: "phase1" | "phase2") => {
    const text = source.alerts?.[key];
    return text === undefined ? undefined : readTime(file, ["mobility", "alerts", key], text, POSITIVE_TIME);
  };
  return {
    master,
    periodUs: readTime(file, ["mobility", "period"], source.period, POSITIVE_TIME),
    beaconUs: readTime(file, ["mobility", "beacon"], source.beacon, { ...SHORT_TIME, min: 1 }),
    beaconGapUs: readTime(file, ["mobility", "beaconGap"], source.beaconGap, SHORT_TIME),
    channelSwitchUs: readTime(file, ["mobility", "channelSwitch"], source.channelSwitch, SHORT_TIME),
    alerts: { phase1Us: alert("phase1"), phase2Us: alert("phase2") },
    shadowing: { exponent: source.shadowing?.exponent ?? 3, deviationDb: source.shadowing?.deviation ?? 4 },
  };
}

interface Targets {
  readonly station: Map<string, Station>;
  readonly repeater: Map<string, Repeater>;
  readonly bridge: Map<string, Bridge>;
  readonly domain: Map<string, Domain>;
}

export function readFaults(file: NetworkFile, targets: Targets): Fault[] {
  return (file.value.faults ?? []).map((source, index) => {
    const path = ["faults", index];
    const [kind, other] = (Object.keys(targets) as (keyof Targets)[]).filter((key) => source[key] !== undefined);
    if (!kind || other) throw file.error(path, "name exactly one station, repeater, bridge or domain that goes down");
    return {
      kind,
      target: find<Fault["target"]>(file, [...path, kind], source[kind] as string, kind, targets[kind]),
      atUs: readTime(file, [...path, "at"], source.at, ANY_TIME),
      forUs: source.for ? readTime(file, [...path, "for"], source.for, POSITIVE_TIME) : Number.POSITIVE_INFINITY,
    } as Fault;
  });
}
