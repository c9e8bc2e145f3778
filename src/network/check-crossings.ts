import type { Network, Station } from "./model.js";
import type { NetworkFile } from "./reader.js";
import { Topology } from "./topology.js";

/** Refuses streams that bridges cannot carry. */
export function checkCrossings(file: NetworkFile, network: Network): void {
  if (network.bridges.length === 0) return;
  const topology = new Topology(network);
  const oneInEachRing = ({ places }: Station) => new Map(places.map((place) => [place.ring, place])).values();
  for (const { name, from, to } of network.streams) {
    if (!to) continue;
    const refuse = (message: string) => file.error(["streams", name], message);
    for (const first of oneInEachRing(from)) {
      for (const last of oneInEachRing(to)) {
        if (first.ring === last.ring) continue;
        const own = [from, to].find(({ bridge }) => bridge);
        if (own) throw refuse(`${own.name} is a bridge's master, and talks only within its ring: name an end station`);
        for (const { link, to: entered } of topology.path(first, last)) {
          const mute =
            link.kind === "bridge" && link.masters.find(({ passive, domain }) => passive && domain === entered);
          if (mute) throw refuse(`${mute.name} is passive, and cannot send this on in ${entered.name}: make it active`);
        }
      }
    }
  }
}
