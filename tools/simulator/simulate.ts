import { VirtualClock } from "../../hal/sim/clock.js";
import { checkInteger, ProfibusError } from "../../src/errors.js";
import { timingOf } from "../../src/fdl/parameters.js";
import type { Responder } from "../../src/fdl/responder.js";
import type { Network, Station } from "../../src/network/model.js";
import { type NetworkSettings, networkSettings } from "../../src/planning/settings.js";
import { seededRandom } from "../../src/random.js";
import { startBridges } from "./bridges.js";
import { Handoff } from "./handoff.js";
import { Media, type SimulatedFrame } from "./media.js";
import { SimulatedRepeater } from "./repeaters.js";
import { type RunResult, since } from "./result.js";
import { Rings } from "./rings.js";
import { startStation } from "./stations.js";
import { startStreams } from "./streams.js";
import type { World } from "./world.js";

export type { SimulatedFrame };

export interface SimulateOptions {
  /** How long to measure, once the rings have formed. */
  readonly durationUs: number;
  readonly seed: number;
  /** The network's settings, for many runs to plan them once. */
  readonly settings?: NetworkSettings | undefined;
  readonly onFrame?: ((frame: SimulatedFrame) => void) | undefined;
}

/** Beyond this, a time in microseconds no longer resolves a thousandth of a bit at 12 Mbit/s. */
const MAX_DURATION_US = 24 * 3600e6;
const MAX_FORMATION_US = 3600e6;
/** Short enough in real time for a progress bar, and for a signal to be noticed. */
const SLICE_US = 500_000;

/** Runs a network from power-on, in virtual time. The result depends on the network, the duration and the seed alone. */
export function simulate(network: Network, options: SimulateOptions): RunResult {
  const run = simulation(network, options);
  for (;;) {
    const step = run.next(false);
    if (step.done) return step.value;
  }
}

/** The same in slices. After each it yields the share of the duration that is done, and ends early if given `true`. */
export function* simulation(network: Network, options: SimulateOptions): Generator<number, RunResult, boolean> {
  const { durationUs, onFrame } = options;
  if (!(durationUs > 0 && durationUs <= MAX_DURATION_US)) {
    throw new ProfibusError("invalid-argument", "a run must last longer than 0s and 24h at most: use several runs");
  }
  const world = worldOf(network, options);
  const { clock, settings, media, rings, masters } = world;
  if (onFrame !== undefined) media.observe(onFrame, () => rings.measuring);

  const handoff = network.mobility && settings.handoff && new Handoff(world, network.mobility, settings.handoff);
  const repeaters = network.repeaters.map((model) => new SimulatedRepeater(world, model, handoff));
  const responders = new Map<Station, Responder>();
  for (const station of network.stations) if (!station.bridge) responders.set(station, startStation(world, station));
  startBridges(world, responders);
  scriptFaults(world);

  const formed = clock.runTill(() => rings.formed(masters), formationLimitUs(world));
  const formationUs = clock.now();
  const before = totalsOf(world);
  rings.measuring = true;
  for (const repeater of repeaters) repeater.beginMeasuring();
  const sources = startStreams(world, responders);
  handoff?.start();
  let simulatedUs = 0;
  do {
    simulatedUs = Math.min(durationUs, simulatedUs + SLICE_US);
    clock.runUntil(formationUs + simulatedUs);
  } while (simulatedUs < durationUs && !(yield simulatedUs / durationUs));

  const after = totalsOf(world);
  const domains = eachSince(before.domains, after.domains);
  const mobiles = eachSince(before.mobiles, after.mobiles);
  const ringResults = rings.results();
  return {
    runs: 1,
    simulatedUs,
    formationUs,
    formed,
    frames: after.frames - before.frames,
    retries: after.retries - before.retries,
    collisions: sumOf(domains, "collisions"),
    damagedFrames: sumOf(domains, "damagedFrames"),
    tokenLosses: sumOf(ringResults, "tokenLosses"),
    handoffs: sumOf(mobiles, "handoffs"),
    mobility: since(before.mobility, after.mobility),
    streams: Object.fromEntries(sources.map((source) => [source.stream.name, source.result()])),
    rings: ringResults,
    domains,
    repeaters: Object.fromEntries(repeaters.map((repeater) => [repeater.model.name, repeater.result()])),
    bridges: eachSince(before.bridges, after.bridges),
    mobiles,
  };
}

function worldOf(network: Network, { seed, settings = networkSettings(network) }: SimulateOptions): World {
  checkInteger("the seed", seed, 0, Number.MAX_SAFE_INTEGER);
  const clock = new VirtualClock();
  const random = (stream: string) => seededRandom(seed, stream);
  return {
    network,
    settings,
    clock,
    random,
    media: new Media(network, clock, random),
    rings: new Rings(network, clock),
    masters: new Map(),
    retired: [],
    mobiles: new Map(),
    switches: new Map(),
    mobility: { started: 0, failed: 0 },
    bridgeTotals: new Map(),
  };
}

/** Faults may overlap: a thing is down while any of them lasts. */
function scriptFaults({ network, clock, media, switches }: World): void {
  const active = new Map<object, number>();
  for (const domain of network.domains) switches.set(domain, (on) => media.of(domain).setUp(on));
  for (const { target, atUs, forUs } of network.faults) {
    const change = (by: number) => () => {
      const was = active.get(target) ?? 0;
      active.set(target, was + by);
      if (was === 0 || was + by === 0) switches.get(target)?.(was !== 0);
    };
    clock.timer(change(1)).at(atUs);
    clock.timer(change(-1)).at(atUs + forUs);
  }
}

/** Several times what the masters need to join one by one, each after a pause and a whole sweep of the GAP. */
function formationLimitUs({ network, settings }: World): number {
  const limits = network.rings.flatMap(({ masters }) =>
    masters.map((master) => {
      const parameters = settings.parameters(master);
      const { slotUs, gapPauseUs, tokenTimeoutUs } = timingOf(parameters, master.address);
      const sweepUs = (parameters.hsa + 1) * 2 * masters.length * slotUs;
      return 4 * (tokenTimeoutUs + masters.length * (gapPauseUs + sweepUs));
    }),
  );
  return Math.min(MAX_FORMATION_US, Math.max(0, ...limits));
}

/** The running totals, of which a result holds the growth. */
function totalsOf({ media, masters, retired, mobiles, mobility, bridgeTotals }: World) {
  const counters = [...masters.values(), ...retired].map((master) => master.counters);
  return {
    frames: media.stationFrames,
    retries: counters.reduce((total, { retries, tokenRetries }) => total + retries + tokenRetries, 0),
    domains: media.totals(),
    mobility: { ...mobility },
    mobiles: Object.fromEntries([...mobiles].map(([name, { totals }]) => [name, { ...totals }])),
    bridges: Object.fromEntries([...bridgeTotals].map(([name, totals]) => [name, { ...totals() }])),
  };
}

function eachSince<Totals extends object>(before: Record<string, Totals>, now: Record<string, Totals>) {
  return Object.fromEntries(Object.entries(now).map(([name, totals]) => [name, since(before[name], totals)]));
}

function sumOf<Key extends string>(parts: Record<string, Record<Key, number>>, key: Key): number {
  return Object.values(parts).reduce((total, part) => total + part[key], 0);
}
