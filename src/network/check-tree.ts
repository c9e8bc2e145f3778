import type { Domain, Link, Network } from "./model.js";
import type { NetworkFile } from "./reader.js";
import { connectedParts, endsOf } from "./topology.js";

const pathOf = (link: Link, key: string) => [`${link.kind}s`, link.name, key];

/** Refuses domains that do not form one tree, wherever the mobile segments are. */
export function checkTree(file: NetworkFile, network: Omit<Network, "rings">): void {
  const { domains, stations, mobility } = network;
  const links = [...network.repeaters, ...network.bridges];
  const whole = connectedParts(domains, links, (link, [a, b]) => {
    const cause = a === b ? `joins ${a.name} to itself` : `${a.name} and ${b.name} are already joined`;
    const at = pathOf(link, link.kind === "bridge" ? "masters" : "between");
    throw file.error(at, `a loop: ${cause}, so frames would circle for ever; remove one link of the loop`);
  });

  const population = (part: readonly Domain[]) => stations.filter(({ domain }) => whole.get(domain) === part).length;
  const main = [...new Set(whole.values())].sort((a, b) => population(b) - population(a))[0] as Domain[];
  const remedy = (domain: Domain) => `join ${domain.name} to ${main[0]?.name} by a repeater or a bridge`;
  for (const { name, places } of stations) {
    const apart = places.find((place) => whole.get(place) !== main);
    if (apart)
      throw file.error(["stations", name, "domain"], `${name} is unreachable in ${apart.name}: ${remedy(apart)}`);
  }
  const empty = domains.find((domain) => whole.get(domain) !== main);
  if (empty) throw file.error(["domains", empty.name], `unreachable: ${remedy(empty)}, or remove it`);

  // What a mobile link carries must hang on the fixed network directly, or a move could close a loop.
  const rigid = connectedParts(
    domains,
    links.filter((link) => !link.roaming),
  );
  let fixed: readonly Domain[] | undefined;
  for (const link of links) {
    for (const cell of link.roaming?.cells ?? []) {
      fixed ??= rigid.get(cell);
      if (rigid.get(cell) === fixed && rigid.get(endsOf(link).carried) !== fixed) continue;
      const at = pathOf(link, "roams");
      throw file.error(at, "a mobile segment that roams into a moving cell could close a loop: list only fixed cells");
    }
  }
  for (const bridge of network.bridges) {
    const moving = fixed && bridge.domains.find((domain) => rigid.get(domain) !== fixed);
    if (moving)
      throw file.error(pathOf(bridge, "masters"), `${moving.name} is a mobile segment: put bridges in fixed domains`);
    for (const { name, passive, domain } of bridge.masters) {
      const other = stations.find(
        (station) => station.bridge && station.bridge !== bridge && station.domain.ring === domain.ring,
      );
      if (!passive || !other) continue;
      throw file.error(
        ["stations", name, "passive"],
        `${name} needs the token to pass frames on to ${other.name}: remove this`,
      );
    }
  }
  if (mobility && network.bridges.length > 0 && !mobility.master.bridge) {
    throw file.error(
      ["mobility", "master"],
      `with bridges, a bridge's master runs the procedure: name one, not ${mobility.master.name}`,
    );
  }
  if (mobility && (mobility.master.roaming || (fixed && rigid.get(mobility.master.domain) !== fixed))) {
    const how = mobility.master.roaming ? "roams" : "is on a mobile segment";
    throw file.error(
      ["mobility", "master"],
      `${mobility.master.name} ${how}, but it cannot be mobile: name a fixed master`,
    );
  }
}
