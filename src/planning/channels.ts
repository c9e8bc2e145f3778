import type { Domain, Link, Network, Ring } from "../network/model.js";
import { endsOf } from "../network/topology.js";
import { frameDurationUs } from "../phl/medium.js";
import { memo } from "./collections.js";
import { causalStartUs, lagUs, publishedStart, safeStart } from "./relay.js";

/**
 * A domain in one position. What a mobile repeater carries has one site for each cell that it can be in, so that a
 * single fixed tree stands for every placement.
 */
export interface Site {
  readonly domain: Domain;
  /** The channels on which its stations send and listen. They differ where there is a base station. */
  readonly up: number;
  readonly down: number;
  readonly carrier: { readonly link: Link; readonly cell: Domain } | undefined;
  readonly neighbours: { readonly link: Link; readonly site: Site }[];
}

export interface Hop {
  readonly from: number;
  readonly to: number;
  readonly link: Link;
}

/** A ring as the channels that carry each frame in turn, and the hops between them. */
export class Channels {
  /** The domain of each channel. */
  readonly domains: Domain[] = [];
  readonly sites = new Map<Domain, Site[]>();
  readonly #spreads = new Map<Site, Map<number, Hop>>();
  readonly #hops = new Map<string, Hop>();

  constructor(network: Network, ring: Ring) {
    const repeaters = network.repeaters.filter(({ domains }) => domains.length === 2 && domains[0]?.ring === ring);
    const visit = (domain: Domain, entry: Link | undefined, carrier: Site["carrier"]): Site => {
      const up = this.domains.push(domain) - 1;
      const site: Site = {
        domain,
        up,
        down: domain.base ? this.domains.push(domain) - 1 : up,
        carrier,
        neighbours: [],
      };
      memo(this.sites, domain, () => []).push(site);
      for (const link of repeaters) {
        if (link === entry || !(link.roaming?.cells ?? link.domains).includes(domain)) continue;
        const beyond = link.roaming
          ? visit(endsOf(link).carried, link, { link, cell: domain })
          : visit(link.domains.find((end) => end !== domain) as Domain, link, carrier);
        site.neighbours.push({ link, site: beyond });
        beyond.neighbours.push({ link, site });
      }
      return site;
    };
    visit(
      repeaters.find(({ roaming }) => roaming)?.roaming?.cells[0] ?? (ring.domains[0] as Domain),
      undefined,
      undefined,
    );
  }

  /** The sites that two domains can have at the same time. */
  pairs(first: Domain, last: Domain): [Site, Site][] {
    const pairs: [Site, Site][] = [];
    for (const from of this.sites.get(first) ?? []) {
      for (const to of this.sites.get(last) ?? []) {
        if (from.carrier?.link !== to.carrier?.link || from.carrier?.cell === to.carrier?.cell) pairs.push([from, to]);
      }
    }
    return pairs;
  }

  /** The hop by which a frame from `origin` reaches each channel. No hop comes before the one that feeds it. */
  spread(origin: Site): Map<number, Hop> {
    return memo(this.#spreads, origin, () => {
      const hops = new Map<number, Hop>();
      const add = (from: number, to: number, link: Link) =>
        hops.set(
          to,
          memo(this.#hops, `${from} ${to}`, () => ({ from, to, link })),
        );
      const walk = (site: Site, previous: Site | undefined, entry: Link | undefined): void => {
        const { base } = site.domain;
        if (base && base !== entry) add(site.up, site.down, base);
        for (const { link, site: next } of site.neighbours) {
          if (next === previous) continue;
          add(link === base ? site.up : site.down, link === next.domain.base ? next.down : next.up, link);
          walk(next, site, link);
        }
      };
      walk(origin, undefined, undefined);
      return hops;
    });
  }

  /** The hops from a station at one site to the stations at another. */
  chain(from: Site, to: Site): Hop[] {
    const spread = this.spread(from);
    const hops: Hop[] = [];
    for (let hop = spread.get(to.down); hop; hop = spread.get(hop.from)) hops.push(hop);
    return hops.reverse();
  }

  get hops(): Iterable<Hop> {
    return this.#hops.values();
  }

  domainOf(channel: number): Domain {
    return this.domains[channel] as Domain;
  }

  /** How long a frame and the silence after it keep a channel busy. */
  busyUs(channel: number, length: number): number {
    const { medium } = this.domainOf(channel);
    return frameDurationUs(medium, length) + medium.minIdleUs;
  }

  /** A repeater's own delay may or may not hide its wait for the last character, and both are allowed for. */
  soonestUs({ from, to, link }: Hop, length: number): number {
    const [source, { medium }] = [this.domainOf(from), this.domainOf(to)];
    const published = publishedStart(source.medium, medium, length, link.relay) + link.delayUs.min;
    return source.delayUs + Math.max(published, causalStartUs(source.medium, medium, length));
  }

  latestUs({ from, to, link }: Hop, length: number): number {
    const source = this.domainOf(from);
    return lagUs(source) + safeStart(source.medium, this.domainOf(to).medium, length, link.relay) + link.delayUs.max;
  }
}
