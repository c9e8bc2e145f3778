import { ProfibusError } from "../errors.js";
import { SD1_LENGTH, TOKEN_LENGTH } from "../fdl/frame-format.js";
import type { Domain } from "../network/model.js";
import { frameDurationUs } from "../phl/medium.js";
import type { Channels, Hop, Site } from "./channels.js";
import { memo, most } from "./collections.js";
import { lagUs } from "./relay.js";

export interface RingTraffic {
  /** The domains of a master and of each station that it may call. */
  readonly calls: readonly (readonly [Domain, Domain])[];
  /** The domains of a master and of each master that it may pass the token to. */
  readonly passes: readonly (readonly [Domain, Domain])[];
  readonly longestFrame: number;
  readonly shortestTurnaroundUs: number;
  idle(domain: Domain): { readonly tid1Us: number; readonly tid2Us: number };
}

/** For each channel, the latest that it becomes free, counted from the start of the next frame. */
type Free = Float64Array;

/** A frame of one length leaving one site. */
interface Flight {
  readonly latestHopUs: Float64Array;
  readonly soonestStartUs: Float64Array;
  readonly busyUs: Float64Array;
}

const SETTLED_US = 1e-6;
/** Pairs of sites times channels times lengths. At this size the search takes several seconds. */
const MAX_WORK = 5e7;

/**
 * The worst queues that any order of frames can leave in a ring's repeaters.
 *
 * The published method replays one history along one path. A real ring also has frames from other senders, and queues
 * that several cycles have built up. So this takes every step that a ring can take (an exchange, an SDN, a token pass)
 * from the worst state so far, until no step makes it worse. That ends, because the idle times give every channel as
 * much time as each step needs of it.
 */
export class Backlog {
  readonly #beforeRequest = new Map<Site, Free>();
  readonly #beforeReply = new Map<Site, Map<Site, Free>>();
  /** Working space of `#step`, which runs too often to allocate its own. */
  readonly #startUs: Float64Array;
  readonly #onTheWay: Uint8Array;
  readonly #flights = new Map<Site, Map<number, Flight>>();
  readonly #spreads = new Map<Site, Hop[]>();
  readonly #chains = new Map<Site, Map<Site, Hop[]>>();

  constructor(
    readonly channels: Channels,
    traffic: RingTraffic,
  ) {
    this.#startUs = new Float64Array(channels.domains.length);
    this.#onTheWay = new Uint8Array(channels.domains.length);
    const sitePairs = (pairs: RingTraffic["calls"]) => {
      const partners = new Map<Site, Site[]>();
      for (const [from, to] of pairs.flatMap(([a, b]) => channels.pairs(a, b))) memo(partners, from, () => []).push(to);
      return partners;
    };
    const [calls, passes] = [sitePairs(traffic.calls), sitePairs(traffic.passes)];
    for (const site of calls.keys()) channels.spread(site);
    const lengths = criticalLengths(channels, traffic.longestFrame);
    const requests = [SD1_LENGTH, ...lengths.filter((length) => length > SD1_LENGTH)];
    if (traffic.calls.length * channels.domains.length * lengths.length > MAX_WORK) {
      throw new ProfibusError("limit-exceeded", "too many domains, cells and media in one ring: split it by bridges");
    }
    const worsened = new Set(calls.keys());
    for (const site of worsened) {
      worsened.delete(site);
      const free = this.#free(this.#beforeRequest, site);
      const { tid1Us, tid2Us } = traffic.idle(site.domain);
      const reach = (next: Site, changed: boolean) => changed && worsened.add(next);
      reach(site, this.#step(site, undefined, requests, free, tid2Us, free));
      reach(site, this.#step(site, undefined, [TOKEN_LENGTH], free, tid1Us, free));
      for (const to of calls.get(site) ?? []) {
        const reply = this.#replyFree(site, to);
        if (!this.#step(site, to, requests, free, traffic.shortestTurnaroundUs, reply)) continue;
        reach(site, this.#step(to, site, lengths, reply, tid1Us, free));
      }
      for (const to of passes.get(site) ?? []) {
        const next = this.#free(this.#beforeRequest, to);
        reach(to, this.#step(site, to, [TOKEN_LENGTH], free, traffic.idle(to.domain).tid1Us, next));
      }
    }
  }

  /** From the start of a master's frame to the latest that it starts for the stations of another domain. */
  latestArrivalUs(first: Domain, last: Domain, length: number): number {
    return most(this.channels.pairs(first, last), ([from, to]) =>
      this.#latestUs(from, to, length, this.#free(this.#beforeRequest, from)),
    );
  }

  /** The same for a reply, from its start in `last` back to `first`. */
  latestReturnUs(first: Domain, last: Domain, length: number): number {
    return most(this.channels.pairs(first, last), ([from, to]) =>
      this.#latestUs(to, from, length, this.#replyFree(from, to)),
    );
  }

  soonestArrivalUs(first: Domain, last: Domain, length: number): number {
    const starts = this.channels
      .pairs(first, last)
      .map(([from, to]) => this.#flight(from, length).soonestStartUs[to.down]);
    return Math.min(...(starts as number[]));
  }

  #latestUs(from: Site, to: Site, length: number, free: Free): number {
    let startUs = 0;
    for (const hop of this.#chain(from, to)) {
      startUs = Math.max(startUs + this.channels.latestUs(hop, length), free[hop.to] as number);
    }
    return startUs + lagUs(to.domain);
  }

  /**
   * Sends a frame of each length, which `listener` (or else the sender) follows with a frame after `pauseUs`. Raises
   * `after` to what that next frame can find, and says whether anything rose.
   */
  #step(
    from: Site,
    listener: Site | undefined,
    lengths: number[],
    before: Free,
    pauseUs: number,
    after: Free,
  ): boolean {
    const spread = memo(this.#spreads, from, () => [...this.channels.spread(from).values()]);
    const startUs = this.#startUs.fill(Number.NaN);
    // Lateness on the way to the listener delays the next frame just as much, so it leaves no queue behind.
    const onTheWay = this.#onTheWay.fill(0);
    for (const hop of listener ? this.#chain(from, listener) : []) onTheWay[hop.to] = 1;
    let rose = false;
    for (const length of lengths) {
      const { latestHopUs, soonestStartUs, busyUs } = this.#flight(from, length);
      const heardUs = listener ? (soonestStartUs[listener.down] as number) + listener.domain.delayUs : 0;
      const nextUs = heardUs + frameDurationUs((listener ?? from).domain.medium, length) + pauseUs;
      startUs[from.up] = 0;
      for (const { from: source, to } of spread) {
        startUs[to] = onTheWay[to]
          ? (soonestStartUs[to] as number)
          : Math.max((startUs[source] as number) + (latestHopUs[to] as number), before[to] as number);
      }
      for (let channel = 0; channel < before.length; channel++) {
        const start = startUs[channel] as number;
        const freeUs =
          (Number.isNaN(start) ? (before[channel] as number) : start + (busyUs[channel] as number)) - nextUs;
        if (freeUs <= (after[channel] as number) + SETTLED_US) continue;
        after[channel] = freeUs;
        rose = true;
      }
    }
    return rose;
  }

  #flight(from: Site, length: number): Flight {
    const flights = memo(this.#flights, from, () => new Map<number, Flight>());
    return memo(flights, length, () => {
      const { channels } = this;
      const latestHopUs = new Float64Array(channels.domains.length);
      const soonestStartUs = new Float64Array(channels.domains.length);
      for (const hop of channels.spread(from).values()) {
        latestHopUs[hop.to] = channels.latestUs(hop, length);
        soonestStartUs[hop.to] = (soonestStartUs[hop.from] as number) + channels.soonestUs(hop, length);
      }
      return { latestHopUs, soonestStartUs, busyUs: latestHopUs.map((_, channel) => channels.busyUs(channel, length)) };
    });
  }

  #chain(from: Site, to: Site): Hop[] {
    const chains = memo(this.#chains, from, () => new Map<Site, Hop[]>());
    return memo(chains, to, () => this.channels.chain(from, to));
  }

  #replyFree(from: Site, to: Site): Free {
    const replies = memo(this.#beforeReply, from, () => new Map<Site, Free>());
    return this.#free(replies, to);
  }

  #free(states: Map<Site, Free>, site: Site): Free {
    return memo(states, site, () => new Float64Array(this.channels.domains.length).fill(Number.NEGATIVE_INFINITY));
  }
}

/** Every time is piecewise linear in a frame's length, so the worst lies at an end or where some hop's slope changes. */
function criticalLengths(channels: Channels, longest: number): number[] {
  const lengths = new Set([1, longest]);
  const kinds = new Map<string, Hop>();
  for (const hop of channels.hops) {
    const [from, to] = [channels.domainOf(hop.from).medium, channels.domainOf(hop.to).medium];
    kinds.set(JSON.stringify([from.name, to.name, hop.link.relay, hop.link.delayUs.min]), hop);
  }
  for (const hop of kinds.values()) {
    const at = (length: number) => channels.soonestUs(hop, length);
    for (let length = 2; length < longest; length++) {
      if (Math.abs(at(length - 1) + at(length + 1) - 2 * at(length)) > SETTLED_US) lengths.add(length);
    }
  }
  return [...lengths];
}
