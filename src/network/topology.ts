import type { Domain, Link, Network, Station } from "./model.js";

/** One crossing of a repeater or a bridge. From a cell to itself, it is the base station's relay from uplink to downlink. */
export interface Step {
  readonly link: Link;
  readonly from: Domain;
  readonly to: Domain;
}

/** The way from one station to another, for one placement of everything that moves. */
export interface Route {
  readonly first: Domain;
  readonly last: Domain;
  /** With the base stations' extra hops. */
  readonly steps: readonly Step[];
}

/** The domains that each domain is joined with by these links, itself included. */
export function connectedParts(
  domains: readonly Domain[],
  links: readonly Link[],
  onLoop?: (link: Link, ends: [Domain, Domain]) => void,
): Map<Domain, Domain[]> {
  const parts = new Map(domains.map((domain) => [domain, [domain]]));
  for (const link of links) {
    const [a, ...others] = link.domains as [Domain, ...Domain[]];
    for (const b of others) {
      const [left, right] = [parts.get(a), parts.get(b)];
      if (left === right) onLoop?.(link, [a, b]);
      const joined = domains.filter((domain) => parts.get(domain) === left || parts.get(domain) === right);
      for (const domain of joined) parts.set(domain, joined);
    }
  }
  return parts;
}

/** The two ends of a mobile link: the cell that it starts in, and the segment that it carries. */
export function endsOf(link: Link): { cell: Domain; carried: Domain } {
  const [a, b] = link.domains as [Domain, Domain];
  return link.roaming?.cells.includes(a) ? { cell: a, carried: b } : { cell: b, carried: a };
}

/** The cells with a base station. */
export function baseCells(network: Network): Domain[] {
  return network.domains.filter((domain) => domain.base);
}

export function reversed({ first, last, steps }: Route): Route {
  return {
    first: last,
    last: first,
    steps: steps.map(({ link, from, to }) => ({ link, from: to, to: from })).reverse(),
  };
}

/** Paths through the tree of domains. */
export class Topology {
  /** The step from each domain towards the root, which is in the part of the network that does not move. */
  readonly #up = new Map<Domain, Step>();
  readonly #routes = new Map<Domain, Map<Domain, Map<string, readonly Route[]>>>();

  constructor(network: Network) {
    const links = [...network.repeaters, ...network.bridges];
    const root = links.find((link) => link.roaming)?.roaming?.cells[0] ?? (network.domains[0] as Domain);
    const reached = new Set([root]);
    for (const to of reached) {
      for (const link of links) {
        if (!link.domains.includes(to)) continue;
        for (const from of link.domains.filter((end) => !reached.has(end))) {
          reached.add(from);
          this.#up.set(from, { link, from, to });
        }
      }
    }
  }

  /** The links from one domain to another. A mobile link is in its starting cell, unless `cells` places it. */
  path(from: Domain, to: Domain, cells?: ReadonlyMap<Link, Domain>): Step[] {
    const [rising, falling] = [this.#toRoot(from, cells), this.#toRoot(to, cells)];
    while (rising.length > 0 && rising.at(-1)?.link === falling.at(-1)?.link) {
      const [up, down] = [rising.pop() as Step, falling.pop() as Step];
      // A bridge with more than two masters is crossed directly between two of its lower domains.
      if (up.from === down.from) continue;
      rising.push({ ...up, to: down.from });
      break;
    }
    return [...rising, ...falling.reverse().map(({ link, from: a, to: b }) => ({ link, from: b, to: a }))];
  }

  /** Every route between two stations: one for each placement of them and of the segments that carry them. */
  routes(from: Station, to: Station): Route[] {
    return from.places.flatMap((first) =>
      to.places.flatMap((last) => this.between(first, last, from.bridge, to.bridge)),
    );
  }

  /**
   * Every route between two domains. A party at either end that is part of a link, such as a bridge's master, is named
   * by it: a base station needs no extra hop to reach itself. Equal questions get the same objects.
   */
  between(first: Domain, last: Domain, sender?: Link, receiver?: Link): readonly Route[] {
    const [fromBase, toBase] = [
      sender !== undefined && sender === first.base,
      receiver !== undefined && receiver === last.base,
    ];
    const row = this.#routes.get(first) ?? new Map<Domain, Map<string, readonly Route[]>>();
    const variants = row.get(last) ?? new Map<string, readonly Route[]>();
    const key = `${fromBase}${toBase}`;
    const known = variants.get(key);
    if (known) return known;
    let placements = [new Map<Link, Domain>()];
    for (const { link } of this.path(first, last)) {
      const cells = [...new Set(link.roaming?.cells)];
      if (cells.length > 0)
        placements = placements.flatMap((rest) => cells.map((cell) => new Map(rest).set(link, cell)));
    }
    const routes = placements.map((cells) => {
      const steps: Step[] = [];
      const cross = (cell: Domain, entry: Link | undefined, exit: Link | undefined): void => {
        if (cell.base && cell.base !== entry && cell.base !== exit)
          steps.push({ link: cell.base, from: cell, to: cell });
      };
      let entry = sender;
      for (const step of this.path(first, last, cells)) {
        cross(step.from, entry, step.link);
        steps.push(step);
        entry = step.link;
      }
      cross(last, entry, receiver);
      return { first, last, steps };
    });
    this.#routes.set(first, row.set(last, variants.set(key, routes)));
    return routes;
  }

  #toRoot(domain: Domain, cells: ReadonlyMap<Link, Domain> | undefined): Step[] {
    const steps: Step[] = [];
    for (let step = this.#up.get(domain); step; step = this.#up.get(step.to)) {
      const cell = cells?.get(step.link);
      if (cell) step = { ...step, to: cell };
      steps.push(step);
    }
    return steps;
  }
}
