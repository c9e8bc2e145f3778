import { TOKEN_LENGTH } from "../fdl/frame-format.js";
import {
  type Network,
  type NetworkMedium,
  type RelayMode,
  type Ring,
  type Station,
  type Stream,
  turnaroundOf,
} from "../network/model.js";
import { type Route, reversed, type Step } from "../network/topology.js";
import { frameDurationUs } from "../phl/medium.js";
import { bitsToUs } from "../text/units.js";
import { memo } from "./collections.js";
import { anyTraffic, type IdleTimes, idleTimes, type Traffic } from "./idle.js";
import { hopUs, publishedStart, relayUs } from "./relay.js";

export interface Cycle {
  /** What the request waits in repeaters. */
  readonly queuingUs: number;
  /** From the end of the request to the start of the response, as the initiator sees them. */
  readonly turnaroundUs: number;
  /** From the start of the request until the initiator may send again. */
  readonly cycleUs: number;
}

/** Earlier frames: each one's length, and the silence after it. */
type History = readonly (readonly [length: number, pauseUs: number])[];

/** The relay modes in a ring: those of its repeaters and base stations. */
function relayModes(network: Network, ring: Ring): RelayMode[] {
  const repeaters = network.repeaters.filter(({ domains }) => domains[0]?.ring === ring);
  return [...new Set([...repeaters, ...ring.domains.flatMap(({ base }) => base ?? [])].map(({ relay }) => relay))];
}

/** One ring's times by the published method, which knows no margins and no frames but those of the streams. */
export class PublishedRing {
  readonly media: readonly NetworkMedium[];
  readonly modes: readonly RelayMode[];
  readonly #idle = new Map<NetworkMedium, IdleTimes>();
  readonly #busiest = new Map<Route, number[]>();
  readonly #turnarounds = new Map<NetworkMedium, number>();

  constructor(
    readonly network: Network,
    readonly ring: Ring,
  ) {
    this.media = [...new Set(ring.domains.map(({ medium }) => medium))];
    this.modes = relayModes(network, ring);
  }

  idle(medium: NetworkMedium): IdleTimes {
    return memo(this.#idle, medium, () => {
      const { min, max } = this.network.frameLength;
      return this.#idleFor(medium, anyTraffic([min, max], [min, max], this.shortestTurnaroundUs(medium)));
    });
  }

  /** The shorter times that do for a master which sends nothing but these streams. */
  ownIdle(medium: NetworkMedium, streams: readonly Stream[]): IdleTimes {
    const shortestTurnaroundUs = this.shortestTurnaroundUs(medium);
    const each = streams.map(({ service, request, response }) =>
      anyTraffic([request.min, request.max], service === "sdn" ? [] : [response.min, response.max], 0),
    );
    const requests = each.flatMap((traffic) => traffic.requests);
    return this.#idleFor(medium, {
      requests,
      exchanges: each.flatMap(({ exchanges }) => exchanges),
      shortestTurnaroundUs,
    });
  }

  shortestTurnaroundUs(medium: NetworkMedium): number {
    return memo(this.#turnarounds, medium, () => {
      const own = this.network.stations.flatMap((station) =>
        station.places
          .filter((place) => place.ring === this.ring && place.medium === medium)
          .map((place) => turnaroundOf(station, place).min),
      );
      return own.reduce((a, b) => Math.min(a, b), own[0] ?? medium.turnaroundUs.min);
    });
  }

  /** The worst that a frame waits along a route, behind the longest exchange or the longest SDN. */
  queuingUs(route: Route, length: number): number {
    const freeAt = memo(this.#busiest, route, () => {
      const { medium } = route.first;
      const longest = this.network.frameLength.max;
      const afterSdn = replay(route, [[longest, this.#tid2Us(medium)]]);
      const afterExchange = replay(route, [
        [longest, this.shortestTurnaroundUs(medium)],
        [longest, this.#tid1Us(medium)],
      ]);
      return afterExchange.map((us, hop) => Math.max(us, afterSdn[hop] as number));
    });
    return waitUs(route, freeAt, length);
  }

  /** The same for a master that sends nothing else, so that only the token can be ahead. */
  queuingAfterTokenUs(route: Route, length: number): number {
    return waitUs(route, replay(route, [[TOKEN_LENGTH, this.#tid1Us(route.first.medium)]]), length);
  }

  /** Without a responder it is an SDN. */
  cycle(route: Route, request: number, response: number, responder: Station | undefined): Cycle {
    const { first, last } = route;
    const queuingUs = this.queuingUs(route, request);
    const sentUs = frameDurationUs(first.medium, request);
    if (!responder) return { queuingUs, turnaroundUs: 0, cycleUs: sentUs + this.#tid2Us(first.medium) };
    const heardUs = queuingUs + relayUs(route, request) + frameDurationUs(last.medium, request);
    const backUs = heardUs + turnaroundOf(responder, last).max + relayUs(reversed(route), response);
    const cycleUs = backUs + frameDurationUs(first.medium, response) + this.#tid1Us(first.medium);
    return { queuingUs, turnaroundUs: backUs - sentUs, cycleUs };
  }

  /** From the end of a token to the start of the successor's first frame, as the sender sees them. */
  tokenPass(route: Route): Omit<Cycle, "cycleUs"> {
    const { first, last } = route;
    const queuingUs = this.queuingUs(route, TOKEN_LENGTH);
    const heardUs = queuingUs + relayUs(route, TOKEN_LENGTH) + frameDurationUs(last.medium, TOKEN_LENGTH);
    const backUs = heardUs + this.#tid1Us(last.medium) + relayUs(reversed(route), this.network.frameLength.max);
    return { queuingUs, turnaroundUs: backUs - frameDurationUs(first.medium, TOKEN_LENGTH) };
  }

  #idleFor(medium: NetworkMedium, traffic: Traffic): IdleTimes {
    const media = this.media.filter((other) => other !== medium);
    return idleTimes(medium, traffic, { media, modes: this.modes, start: publishedStart });
  }

  #tid1Us(medium: NetworkMedium): number {
    return bitsToUs(this.idle(medium).tid1Bits, medium.baud);
  }

  #tid2Us(medium: NetworkMedium): number {
    return bitsToUs(this.idle(medium).tid2Bits, medium.baud);
  }
}

/** Sends the earlier frames along a route. Gives when each hop is free again, counted from the start of the next frame. */
function replay(route: Route, history: History): number[] {
  let freeAt = route.steps.map(() => Number.NEGATIVE_INFINITY);
  for (const [length, pauseUs] of history) {
    const nextAt = frameDurationUs(route.first.medium, length) + pauseUs;
    let startAt = 0;
    freeAt = route.steps.map((step, hop) => {
      startAt = Math.max(startAt + hopUs(step, length), freeAt[hop] as number);
      return startAt + frameDurationUs(step.to.medium, length) + step.to.medium.minIdleUs - nextAt;
    });
  }
  return freeAt;
}

/** What a frame waits in all, on a route whose hops are busy until then. */
function waitUs({ steps }: Route, freeAt: readonly number[], length: number): number {
  let readyAt = 0;
  let waitedUs = 0;
  for (let hop = 0; hop < steps.length; hop++) {
    readyAt += hopUs(steps[hop] as Step, length);
    waitedUs = Math.max(waitedUs, (freeAt[hop] as number) - readyAt);
  }
  return waitedUs;
}
