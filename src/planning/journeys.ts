import { ProfibusError } from "../errors.js";
import { MAX_FRAME_LENGTH } from "../fdl/frame-format.js";
import { busParameters } from "../fdl/parameters.js";
import type { Bridge, Domain, Network, Station, Stream } from "../network/model.js";
import { type Route, reversed, type Topology } from "../network/topology.js";
import { memo, most, total } from "./collections.js";
import { settingsOf } from "./configured.js";
import { BRIDGE_FRAMES } from "./frame-lengths.js";
import { type Leg, legsOf, masterIn } from "./legs.js";
import type { Cycle } from "./published-ring.js";
import type { Duty, RingModel } from "./ring-model.js";

/** One master's part in a transaction. */
export interface Turn extends Duty {
  readonly master: Station;
  readonly ring: RingModel;
}

/** A stream's transaction for one placement of everything that moves. */
export interface Journey {
  readonly route: Route;
  /** In the initiator's ring, by the published method. */
  readonly cycle: Cycle;
  readonly own: Turn;
  /** What the bridges' masters do for it, there and back. */
  readonly relayed: readonly Turn[];
  readonly bridges: readonly Bridge[];
}

/** Streams times their placements. */
const MAX_JOURNEYS = 500_000;
const ONCE = { published: 1, safe: 1 };

/** Follows every stream along every route that it can take, and gives each master on the way its duty. */
export function followStreams(network: Network, topology: Topology, ringOf: (domain: Domain) => RingModel) {
  const placements = total(
    network.streams,
    ({ from, to }) => from.places.length * (to?.places ?? network.domains).length,
  );
  if (placements > MAX_JOURNEYS) {
    const cause = `the streams have ${placements} placements of their stations, over the limit of ${MAX_JOURNEYS}`;
    throw new ProfibusError("limit-exceeded", `${network.file}: ${cause}; shorten the lists of roams`);
  }
  const cuts = new Map<Route, Leg[]>();

  /** The worst over the shortest and longest frames, since a short request queues longer than a long one. */
  function exchange(route: Route, master: Station, requests: number[], response: number, responder?: Station) {
    const ring = ringOf(route.first);
    const each = requests.map((request) => ring.published.cycle(route, request, response, responder));
    const cycle = {
      queuingUs: most(each, ({ queuingUs }) => queuingUs),
      turnaroundUs: most(each, ({ turnaroundUs }) => turnaroundUs),
      cycleUs: most(each, ({ cycleUs }) => cycleUs),
    };
    const safe = ring.safe.cycleUs(route.first, route.last, requests.at(-1) as number, response, responder);
    const cycleUs = { published: cycle.cycleUs, safe: Math.max(safe, cycle.cycleUs) };
    ring.expectTurnaround(cycle.turnaroundUs);
    return { cycle, turn: { master, ring, high: true, cycles: ONCE, cycleUs } };
  }

  /** A frame passed from bridge to bridge by SDA. Its envelope may make it two. */
  function carry(route: Route, from: Bridge, to: Bridge, length: number): Turn {
    const [master, responder] = [masterIn(from, route.first), masterIn(to, route.last)];
    const { turn } = exchange(route, master, [length], 1, responder);
    const wrapped = length + BRIDGE_FRAMES.envelope;
    const safe = turn.ring.safe.cycleUs(route.first, route.last, Math.min(wrapped, MAX_FRAME_LENGTH), 1, responder);
    const cycles = { published: 1, safe: wrapped > MAX_FRAME_LENGTH ? 2 : 1 };
    return { ...turn, cycles, cycleUs: { ...turn.cycleUs, safe } };
  }

  function follow(stream: Stream, route: Route): Journey {
    const { from, to, request, response } = stream;
    const [first, ...beyond] = memo(cuts, route, () => legsOf(route)) as [Leg, ...Leg[]];
    const answered = stream.service !== "sdn";
    const high = stream.priority === "high";
    const requests = request.min === request.max ? [request.max] : [request.min, request.max];
    const responderOf = (leg: Leg) => (!answered ? undefined : leg.exit ? masterIn(leg.exit, leg.route.last) : to);

    const { cycle, turn } = exchange(first.route, from, requests, response.max, responderOf(first));
    const relayed = beyond.flatMap((leg): Turn[] => {
      const [entry, { exit }] = [leg.entry as Bridge, leg];
      const turns: Turn[] = [];
      if (exit) turns.push(carry(leg.route, entry, exit, request.max));
      if (exit && answered) turns.push(carry(reversed(leg.route), exit, entry, response.max));
      if (!exit) {
        const master = masterIn(entry, leg.route.first);
        turns.push({ ...exchange(leg.route, master, requests, response.max, responderOf(leg)).turn, high });
      }
      // A broadcast is delivered in this ring and also passed on to each further bridge.
      for (const each of turns) each.ring.assign(each.master, to ? stream : `${stream.name}>${exit?.name ?? ""}`, each);
      return turns;
    });
    return { route, cycle, own: { ...turn, high }, relayed, bridges: beyond.map(({ entry }) => entry as Bridge) };
  }

  const routesOf = ({ from, to }: Stream): Route[] =>
    to
      ? topology.routes(from, to)
      : from.places.flatMap((first) => network.domains.flatMap((last) => topology.between(first, last, from.bridge)));
  const followed = network.streams.map(
    (stream) => [stream, routesOf(stream).map((route) => follow(stream, route))] as const,
  );
  // Only now are the slot times known, which an unanswered request costs.
  const journeys = new Map(
    followed.map(([stream, each]) => [stream, each.map((journey) => withRetries(stream, journey))]),
  );
  for (const [stream, each] of journeys) for (const { own } of each) own.ring.assign(own.master, stream, own);
  return journeys;
}

/** The first bridge leaves a new request unanswered, and the initiator retries. */
function withRetries({ from, service, request }: Stream, journey: Journey): Journey {
  const { own, route, bridges } = journey;
  if (bridges.length === 0 || service === "sdn") return journey;
  const { retries = busParameters(route.first.medium.baud).retries } = settingsOf(from, route.first);
  const unansweredUs = own.ring.unansweredUs(route.first, request.max);
  const safe = retries * unansweredUs + Math.max(own.cycleUs.safe, unansweredUs);
  return { ...journey, own: { ...own, cycleUs: { ...own.cycleUs, safe } } };
}
