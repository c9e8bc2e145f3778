import type { Bridge, Domain, Network, Ring, Stream } from "../network/model.js";
import { Topology } from "../network/topology.js";
import { most } from "./collections.js";
import { followStreams, type Journey } from "./journeys.js";
import { Procedure } from "./procedure.js";
import { crossingUs, turnUs } from "./response.js";
import { type Method, RingModel } from "./ring-model.js";

/** A bridge's abort time where no stream says what it must be, and the most that its frames can state. */
const ABORT_US = { least: 1e6, most: 160e6 };

/** Everything that the planner works out about a network. `plan` and `networkSettings` are views of it. */
export class Analysis {
  readonly topology: Topology;
  readonly rings: ReadonlyMap<Ring, RingModel>;
  readonly journeys: ReadonlyMap<Stream, readonly Journey[]>;
  /** The mobility procedure of a network with bridges. */
  readonly procedure: Procedure | undefined;

  constructor(readonly network: Network) {
    const { bridges, mobility } = network;
    this.topology = new Topology(network);
    this.rings = new Map(network.rings.map((ring) => [ring, new RingModel(network, this.topology, ring)]));
    this.journeys = followStreams(network, this.topology, this.ringOf);
    if (!mobility || bridges.length === 0) return;
    const longestOpenUs = most(bridges, (bridge) =>
      Math.min(this.openUs(bridge, "safe"), bridge.abortUs ?? ABORT_US.most),
    );
    this.procedure = new Procedure(network, mobility, this.topology, this.ringOf, longestOpenUs);
  }

  readonly ringOf = (domain: Domain): RingModel => this.rings.get(domain.ring) as RingModel;

  /** The longest that a transaction stays open in a bridge: until its response is back and the initiator has asked again. */
  openUs(bridge: Bridge, method: Method): number {
    return most(this.journeys, ([stream, journeys]) =>
      most(journeys, (journey) => {
        if (stream.service === "sdn" || journey.bridges[0] !== bridge) return 0;
        return crossingUs(stream, journey, method) + stream.periodUs.max + turnUs(journey.own, method);
      }),
    );
  }

  /** The file's abort time, or else one that no transaction reaches without a fault. */
  abortUs(bridge: Bridge): number {
    if (bridge.abortUs !== undefined) return bridge.abortUs;
    const heldUs = most(this.network.rings, (ring) => this.procedure?.heldUs(ring) ?? 0);
    const openUs = this.openUs(bridge, "safe");
    const roundTripUs = 2 * this.rings.size * most(this.rings.values(), (ring) => ring.tokenCycleUs("safe"));
    return Math.min(ABORT_US.most, heldUs + (openUs > 0 ? openUs : Math.max(ABORT_US.least, roundTripUs)));
  }
}

const analyses = new WeakMap<Network, Analysis>();

/** A network never changes, so the runs of one study share its analysis. */
export function analyse(network: Network): Analysis {
  const analysis = analyses.get(network) ?? new Analysis(network);
  analyses.set(network, analysis);
  return analysis;
}
