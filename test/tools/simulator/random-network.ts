import { parseNetwork } from "../../../src/network/parse.js";
import { plan } from "../../../src/planning/plan.js";
import { seededRandom } from "../../../src/random.js";
import { simulate } from "../../../tools/simulator/simulate.js";

const named = (prefix, count, make) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`${prefix}${index}`, make(index)]));

/**
 * A tree of wires and cells of any rates, with both relay modes, base stations, mobile stations and segments, and
 * streams of every kind. Low-priority streams fill the ring, and the others come as often as their bounds allow.
 */
export function randomNetwork(seed) {
  const random = seededRandom(seed, "network");
  const between = (min, max) => min + Math.floor(random() * (max - min + 1));
  const pick = (list) => list[between(0, list.length - 1)];
  const range = (min, max, unit = (value) => value) => {
    const [low, high] = [between(min, max), between(min, max)].sort((a, b) => a - b);
    return random() < 0.5 ? unit(high) : { min: unit(low), max: unit(high) };
  };
  const us = (value) => `${value}us`;

  const rates = random() < 0.3 ? ["19200", "93.75k", "187.5k", "500k", "1.5M", "12M"] : ["500k", "1.5M", "3M"];
  const media = {
    ...named("wire", 2, () => ({ kind: "rs485", baud: pick(rates) })),
    ...named("air", 2, () => {
      const headBits = pick([0, 32, 200]);
      const framing = { headBits, tailBits: pick([0, 0, 32]), charBits: pick([8, 8, 11]) };
      return {
        kind: "radio",
        baud: pick(["250k", "1M", "2M", "11M"]),
        ...framing,
        lengthKnownBits: pick([24, 56, 150]),
      };
    }),
  };
  const relay = () => ({
    relay: pick(["cut-through", "cut-through", "store-and-forward"]),
    relayDelay: range(0, 80, us),
  });
  const count = between(2, 6);
  const domains = named("D", count, () => ({ medium: pick(["wire0", "wire1", "air0", "air0", "air1"]) }));
  const repeaters = named("R", count - 1, (index) => ({
    between: [`D${between(0, index)}`, `D${index + 1}`],
    ...relay(),
  }));
  for (const [name, domain] of Object.entries(domains)) {
    if (domain.medium.startsWith("wire") || random() < 0.2) continue;
    const neighbours = Object.keys(repeaters).filter((each) => repeaters[each].between.includes(name));
    domain.base = random() < 0.8 ? pick(neighbours) : `base-${name}`;
    repeaters[domain.base] ??= { between: [name], ...relay() };
  }
  const fixed = Object.keys(domains);
  const cells = fixed.filter((name) => domains[name].base && domains[name].medium === "air0");
  const roaming = (start) => ({ roams: [start, ...cells.filter((cell) => cell !== start)], stay: between(1, 2) });
  if (cells.length > 1 && random() < 0.5) {
    domains.cart = { medium: "wire0" };
    repeaters.carrier = { between: [cells[0], "cart"], ...relay(), ...roaming(cells[0]) };
  }

  const masters = between(1, 5);
  let address = -1;
  const stations = named("N", masters + between(1, 4), (index) => {
    const domain = pick(index === 0 ? fixed : Object.keys(domains));
    const roams = index > 0 && cells.length > 1 && cells.includes(domain) && random() < 0.7;
    address += between(1, 2);
    const turnaround = random() < 0.2 ? range(1, 1000, us) : undefined;
    return { role: index < masters ? "master" : "slave", address, domain, turnaround, ...(roams && roaming(domain)) };
  });

  const longest = pick([12, 20, 60, 255]);
  const length = (min) => pick([min, longest, range(min, longest)]);
  const streams = named("S", between(1, 8), () => {
    const from = `N${between(0, masters - 1)}`;
    const service = pick(["srd", "srd", "sda", "sdn"]);
    const to =
      service === "sdn" && random() < 0.5 ? "all" : pick(Object.keys(stations).filter((name) => name !== from));
    const response = service === "srd" ? length(1) : undefined;
    return { from, to, service, priority: pick(["high", "high", "low"]), request: length(6), response, period: "10s" };
  });
  const source = {
    version: 1,
    media,
    timing: { turnaround: range(5, 200, us), minIdle: `${pick([33, 100])}bit`, frameLength: { min: 1, max: longest } },
    bus: { hsa: stations[`N${masters - 1}`].address + between(0, 2), gapFactor: pick([1, 3]) },
    domains,
    repeaters,
    stations,
    streams,
  };
  if (cells.length > 1) {
    const beacons = { beacon: us(between(20, 200)), beaconGap: us(between(0, 50)), channelSwitch: us(between(0, 200)) };
    source.mobility = { master: "N0", period: "1000s", ...beacons };
  }

  if (random() < 0.4) {
    const [{ targetRotationUs }] = Object.values(plan(parseNetwork(JSON.stringify(source))).rings);
    source.bus.targetRotation = us(Math.ceil(targetRotationUs * pick([0.8, 3])));
  }

  const bounds = plan(parseNetwork(JSON.stringify(source)));
  const { tokenCycleUs } = Object.values(bounds.rings)[0].safe;
  if (source.mobility) source.mobility.period = us(Math.ceil(tokenCycleUs * (1 + 2 * random())));
  for (const [name, stream] of Object.entries(streams)) {
    const periodUs = Math.ceil(bounds.streams[name].safe.responseUs ?? tokenCycleUs / between(1, 30));
    stream.period = pick([us(periodUs), { min: us(periodUs), max: us(Math.ceil(1.2 * periodUs)) }]);
  }
  // A master that nobody talks to is missing from the ring, for ever or until part of the run is over.
  const busy = Object.values(streams).flatMap(({ from, to }) => [from, to]);
  const [idle] = Object.keys(stations)
    .slice(1, masters)
    .filter((name) => !busy.includes(name) && !stations[name].roams);
  if (idle) source.faults = [{ at: "0s", for: pick([undefined, us(Math.ceil(20 * tokenCycleUs))]), station: idle }];
  return { source, durationUs: 40 * tokenCycleUs };
}

/** Runs a network with the planner's safe settings, and lists whatever the planner said would not happen. */
export function brokenPromises(source, durationUs, seed) {
  const network = parseNetwork(JSON.stringify(source));
  const bounds = plan(network);
  const result = simulate(network, { durationUs, seed });
  const broken = [];
  const atMost = (what, value, limit) => value <= limit + 1e-3 || broken.push(`${what}: ${value} > ${limit}`);
  if (!result.formed) broken.push("the ring did not form");
  for (const key of ["retries", "collisions", "tokenLosses"]) atMost(key, result[key], 0);
  atMost("failed handoffs", result.mobility.failed, 0);
  for (const [name, { missedFrames }] of Object.entries(result.mobiles)) atMost(`${name} missed`, missedFrames, 0);
  const [[ring, { rotation, outOfRing }]] = Object.entries(result.rings);
  atMost("rotation", rotation.maxUs, bounds.rings[ring].safe.tokenCycleUs);
  for (const [name, { count }] of Object.entries(outOfRing)) atMost(`${name} left the ring`, count, 0);
  for (const [name, { longestWaitUs }] of Object.entries(result.repeaters)) {
    atMost(`wait in ${name}`, longestWaitUs, bounds.rings[ring].safe.tokenCycleUs);
  }
  for (const [name, { response, failed }] of Object.entries(result.streams)) {
    const boundUs = bounds.streams[name].safe.responseUs;
    if (boundUs === null) continue;
    atMost(`${name} failed`, failed, 0);
    atMost(`response of ${name}`, response.maxUs, boundUs);
    if (response.count === 0) broken.push(`${name} was never served`);
  }
  return { broken, result, bounds };
}
