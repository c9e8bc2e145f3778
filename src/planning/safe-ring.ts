import { MAX_FRAME_LENGTH, SD1_LENGTH, TOKEN_LENGTH } from "../fdl/frame-format.js";
import { busParameters, safetyMarginBits } from "../fdl/parameters.js";
import { type Domain, type NetworkMedium, type Ring, type Station, turnaroundOf } from "../network/model.js";
import { frameDurationUs } from "../phl/medium.js";
import { bitsToUs, usToBits } from "../text/units.js";
import { Backlog } from "./backlog.js";
import { Channels } from "./channels.js";
import { memo, most } from "./collections.js";
import { configuredUs, placesIn } from "./configured.js";
import { BRIDGE_FRAMES, TRIGGER_LENGTH } from "./frame-lengths.js";
import { anyTraffic, type IdleTimes, idleTimes } from "./idle.js";
import type { PublishedRing } from "./published-ring.js";
import { safeStart } from "./relay.js";

/** What a slot must hold beyond the wait itself: the answer's first character, and the safety margin (TSM). */
function slotMarginUs({ baud, charBits }: NetworkMedium): number {
  const { setupBits, quietBits } = busParameters(baud);
  return bitsToUs(Math.max(11, charBits) + safetyMarginBits(setupBits, quietBits), baud);
}

/** One ring's times for any frame between any two of its stations, whichever masters are present. */
export class SafeRing {
  readonly ring: Ring;
  readonly backlog: Backlog;
  readonly longestFrame: number;
  /** Nothing shorter covers every answer and every token pass. */
  readonly neededSlotUs: number;
  readonly #idle = new Map<NetworkMedium, IdleTimes>();
  readonly #least = new Map<NetworkMedium, IdleTimes>();
  /** The slowest responder and the longest idle times of each domain, with what the file sets. */
  readonly #slowest = new Map<Domain, { turnaroundUs: number; tid1Us: number; tid2Us: number }>();
  readonly #turnarounds = new Map<Station, Map<Domain, number>>();

  constructor(published: PublishedRing) {
    const { network, ring, media, modes } = published;
    this.ring = ring;
    const stations = network.stations.filter((station) => placesIn(station, ring).length > 0);
    const residents = (domain: Domain) => stations.filter(({ places }) => places.includes(domain));
    const { max } = network.frameLength;
    const bridged = stations.some(({ bridge }) => bridge);
    const routeUpdate = BRIDGE_FRAMES.mobility + network.stations.filter(({ roaming }) => roaming).length;
    const longestOwn = bridged
      ? Math.max(max + BRIDGE_FRAMES.envelope, routeUpdate)
      : network.mobility
        ? TRIGGER_LENGTH
        : 0;
    this.longestFrame = Math.min(MAX_FRAME_LENGTH, Math.max(max, longestOwn));

    const inhabited = ring.domains.filter((domain) => residents(domain).length > 0);
    const shortestTurnaroundUs = Math.min(...inhabited.map(({ medium }) => published.shortestTurnaroundUs(medium)));
    const traffic = anyTraffic([SD1_LENGTH, this.longestFrame], [1, this.longestFrame], shortestTurnaroundUs);
    for (const medium of media) {
      const inserted = idleTimes(medium, traffic, { media, modes, start: safeStart });
      const [plain, standard] = [published.idle(medium), busParameters(medium.baud)];
      // A responder behind a repeater can have the whole request before its tail has left the master.
      const tailBits = modes.length > 0 ? medium.tailBits : 0;
      const local = ring.domains.filter((domain) => domain.medium === medium);
      const slowestUs = most(local, (domain) =>
        most(residents(domain), (station) => this.turnaroundUs(station, domain)),
      );
      // With relays that start at once, the formula asks only that every medium gets the time that it needs.
      const paced = idleTimes(medium, traffic, { media, modes, start: () => 0 });
      const least = {
        tid1Bits: Math.max(paced.tid1Bits + tailBits, standard.tid1Bits),
        tid2Bits: Math.max(paced.tid2Bits, standard.tid1Bits),
      };
      this.#least.set(medium, least);
      this.#idle.set(medium, {
        tid1Bits: Math.max(least.tid1Bits, inserted.tid1Bits + tailBits, plain.tid1Bits),
        tid2Bits: Math.max(least.tid2Bits, inserted.tid2Bits, plain.tid2Bits, usToBits(slowestUs, medium.baud)),
      });
    }
    for (const domain of ring.domains) {
      const { tid1Us, tid2Us } = this.#idleUs(domain);
      const set = (key: "tid1" | "tid2" | "maxResponse") =>
        most(residents(domain), (station) => configuredUs(station, domain, key) ?? 0);
      this.#slowest.set(domain, {
        turnaroundUs: Math.max(
          most(residents(domain), (station) => this.turnaroundUs(station, domain)),
          set("maxResponse"),
        ),
        tid1Us: Math.max(tid1Us, set("tid1")),
        tid2Us: Math.max(tid2Us, set("tid2"), set("maxResponse")),
      });
    }

    const [calls, passes] = [this.#pairs(stations), this.#pairs(ring.masters)];
    this.backlog = new Backlog(new Channels(network, ring), {
      calls,
      passes,
      longestFrame: this.longestFrame,
      shortestTurnaroundUs,
      idle: (domain) => this.#shortestIdleUs(domain),
    });

    const margins = new Map(media.map((medium) => [medium, slotMarginUs(medium)]));
    const longestWaitUs = (pairs: [Domain, Domain][], wait: (first: Domain, last: Domain) => number) =>
      most(pairs, ([first, last]) => wait(first, last) + (margins.get(first.medium) as number));
    this.neededSlotUs = Math.max(
      longestWaitUs(calls, (first, last) => {
        const sending = (length: number) => this.heardUs(first, last, length) - frameDurationUs(first.medium, length);
        const backUs = this.slowest(last).turnaroundUs + this.backlog.latestReturnUs(first, last, this.longestFrame);
        // After an unanswered request the slot is the only silence, so it must do the work of TID2 too.
        const { tid1Us } = this.slowest(first);
        return Math.max(most([SD1_LENGTH, this.longestFrame], sending) + backUs, this.#idleUs(first).tid2Us, tid1Us);
      }),
      longestWaitUs(passes, (first, last) => {
        const backUs = this.backlog.latestArrivalUs(last, first, this.longestFrame);
        return this.tokenPassUs(first, last) + backUs - frameDurationUs(first.medium, TOKEN_LENGTH);
      }),
    );
  }

  idle(medium: NetworkMedium): IdleTimes {
    return this.#idle.get(medium) as IdleTimes;
  }

  /** With less, queues can grow without end. Between this and `idle` they are bounded, and cost slot time. */
  leastIdle(medium: NetworkMedium): IdleTimes {
    return this.#least.get(medium) as IdleTimes;
  }

  slowest(domain: Domain) {
    return this.#slowest.get(domain) as { turnaroundUs: number; tid1Us: number; tid2Us: number };
  }

  /** No responder answers before min TSDR, whatever its turnaround. */
  turnaroundUs(station: Station, domain: Domain): number {
    const known = memo(this.#turnarounds, station, () => new Map<Domain, number>());
    return memo(known, domain, () => {
      const { baud } = domain.medium;
      const leastUs =
        configuredUs(station, domain, "minResponse") ?? bitsToUs(busParameters(baud).minResponseBits, baud);
      return Math.max(turnaroundOf(station, domain).max, leastUs);
    });
  }

  /** From the start of a master's frame until the stations of another domain have all of it. */
  heardUs(first: Domain, last: Domain, length: number): number {
    return this.backlog.latestArrivalUs(first, last, length) + frameDurationUs(last.medium, length);
  }

  /** From the start of a token until its receiver may send. */
  tokenPassUs(first: Domain, last: Domain): number {
    return this.heardUs(first, last, TOKEN_LENGTH) + this.slowest(last).tid1Us;
  }

  /** From the start of a request until the initiator may send again. Without a responder it is an SDN. */
  cycleUs(first: Domain, last: Domain, request: number, response: number, responder: Station | undefined): number {
    if (!responder) return frameDurationUs(first.medium, request) + this.slowest(first).tid2Us;
    const repliedUs = this.heardUs(first, last, request) + this.turnaroundUs(responder, last);
    const backUs = this.backlog.latestReturnUs(first, last, response) + frameDurationUs(first.medium, response);
    return repliedUs + backUs + this.slowest(first).tid1Us;
  }

  #idleUs({ medium }: Domain) {
    const { tid1Bits, tid2Bits } = this.idle(medium);
    return { tid1Us: bitsToUs(tid1Bits, medium.baud), tid2Us: bitsToUs(tid2Bits, medium.baud) };
  }

  /** The safe idle times, or the file's where those are shorter and still keep the queues bounded. */
  #shortestIdleUs(domain: Domain) {
    const { medium } = domain;
    const masters = this.ring.masters.filter(({ places }) => places.includes(domain));
    const shortestUs = (key: "tid1" | "tid2") => {
      const safeUs = bitsToUs(this.idle(medium)[`${key}Bits`], medium.baud);
      const setUs = Math.min(safeUs, ...masters.map((master) => configuredUs(master, domain, key) ?? safeUs));
      return Math.max(setUs, bitsToUs(this.leastIdle(medium)[`${key}Bits`], medium.baud));
    };
    return { tid1Us: shortestUs("tid1"), tid2Us: shortestUs("tid2") };
  }

  /** Where a master and one of `others` can be. A master's own domain counts, as a new station may appear there. */
  #pairs(others: readonly Station[]): [Domain, Domain][] {
    const partners = new Map<Domain, Set<Domain>>();
    for (const master of this.ring.masters) {
      const theirs = new Set(others.flatMap((other) => (other === master ? [] : placesIn(other, this.ring))));
      for (const first of placesIn(master, this.ring)) {
        const lasts = memo(partners, first, () => new Set([first]));
        for (const last of theirs) lasts.add(last);
      }
    }
    return [...partners].flatMap(([first, lasts]) => [...lasts].map((last): [Domain, Domain] => [first, last]));
  }
}
