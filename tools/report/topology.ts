import { type HierarchyPointNode, hierarchy, tree } from "d3-hierarchy";
import type { Domain, Link, Network, Station } from "../../src/network/model.js";
import { type Step, Topology } from "../../src/network/topology.js";
import { formatRate } from "../../src/text/units.js";
import { type Html, html, shortened } from "./html.js";

const BOX = { width: 196, height: 78 };
const GAP = { across: 92, down: 12 };
const LINE_LENGTH = 29;

function linkKind(link: Link): string {
  return link.kind === "bridge" ? "bridge" : link.roaming ? "mobile repeater" : "repeater";
}

function box(network: Network, domain: Domain, x: number, y: number): Html {
  const { name, medium, base } = domain;
  const names = (role: Station["role"]) =>
    network.stations
      .filter((station) => station.domain === domain && station.role === role)
      .map((station) => station.name + (station.roaming ? "*" : ""))
      .join(", ");
  const lines = [
    `${medium.kind === "radio" ? "radio" : "RS-485"}, ${formatRate(medium.baud)}bit/s${base ? `, base ${base.name}` : ""}`,
    ...(names("master") ? [`masters ${names("master")}`] : []),
    ...(names("slave") ? [`slaves ${names("slave")}`] : []),
  ];
  return html`<g class="${medium.kind}" transform="translate(${x} ${y})"><title>${[name, ...lines].join("\n")}</title>
<rect width="${BOX.width}" height="${BOX.height}" rx="${medium.kind === "radio" ? 16 : 2}"/>
<text x="11" y="19" font-weight="700">${shortened(name, LINE_LENGTH - 4)}</text>
${lines.map((line, row) => html`<text x="11" y="${36 + 15 * row}">${shortened(line, LINE_LENGTH)}</text>`)}</g>`;
}

/** The tree of domains from left to right, each with the stations that start in it. */
export function topologySvg(network: Network): Html {
  const topology = new Topology(network);
  const root = network.domains[0] as Domain;
  const arrivals = new Map(network.domains.map((domain) => [domain, topology.path(root, domain).at(-1)]));
  const children = (parent: Domain) => network.domains.filter((domain) => arrivals.get(domain)?.from === parent);
  const layout = tree<Domain>()
    .nodeSize([BOX.height + GAP.down, BOX.width + GAP.across])
    .separation(() => 1);
  const placed = layout(hierarchy(root, children));
  const nodes = placed.descendants();
  const top = Math.min(...nodes.map(({ x }) => x));
  // The layout grows downwards, so its axes are swapped.
  const corner = ({ x, y }: HierarchyPointNode<Domain>) => [y + 1, x - top + 1] as const;
  const edges = placed.links().map(({ source, target }) => {
    const { link } = arrivals.get(target.data) as Step;
    const [[left, from], [right, to]] = [corner(source), corner(target)];
    const [start, middle, end] = [from + BOX.height / 2, right - GAP.across / 2 + 4, to + BOX.height / 2];
    return html`<g class="${link.kind}" text-anchor="middle"><title>${link.name}</title>
<path d="M${left + BOX.width} ${start}h8V${end}H${right}"/>
<text x="${middle}" y="${end - 7}" font-weight="700">${shortened(link.name, 11)}</text>
<text x="${middle}" y="${end + 15}" font-size="10">${linkKind(link)}</text></g>`;
  });
  const width = Math.max(...nodes.map(({ y }) => y)) + BOX.width + 2;
  const height = Math.max(...nodes.map(({ x }) => x)) - top + BOX.height + 2;
  const mobile = network.stations.some(({ roaming }) => roaming);
  return html`<div class="scroll"><svg class="topology" role="img" aria-label="Topology" width="${width}" height="${height}">
${edges}${nodes.map((node) => box(network, node.data, ...corner(node)))}</svg></div>
${mobile && html`<p class="note">* mobile, shown where it starts</p>`}`;
}
