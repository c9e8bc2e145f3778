import { Repeater, type SideOptions } from "../../firmware-bridge/repeater/repeater.js";
import { sample } from "../../src/network/distribution.js";
import type { Domain, Link, Repeater as RepeaterModel } from "../../src/network/model.js";
import { endsOf } from "../../src/network/topology.js";
import type { Handoff } from "./handoff.js";
import { Mobile } from "./mobile.js";
import type { RepeaterResult } from "./result.js";
import type { World } from "./world.js";

/** Deep enough to show a queue that grows without end, and small enough to bound the memory. */
export const SIMULATED_QUEUE_LIMIT = 1024;

export function relayDelaysOf(world: World, { name, delayUs }: Link): number | (() => number) {
  const random = world.random(`relay ${name}`);
  return delayUs.kind === "constant" ? delayUs.min : () => sample(delayUs, random);
}

/** A repeater of the network, and what it has measured. */
export class SimulatedRepeater {
  readonly #repeater: Repeater;
  #before = { relayed: 0, dropped: 0 };

  constructor(
    world: World,
    readonly model: RepeaterModel,
    handoff: Handoff | undefined,
  ) {
    const { name, roaming } = model;
    const sideIn = (domain: Domain): SideOptions => {
      const phy = world.media.connect(name, domain, model);
      const reflects = domain.base === model;
      const mobile =
        roaming && domain === endsOf(model).cell ? new Mobile(world, name, roaming, domain, phy) : undefined;
      return {
        phy,
        idleUs: domain.medium.minIdleUs,
        reflects,
        beacons: reflects ? handoff?.beaconsOf(domain) : undefined,
        onFrame: mobile && ((frame) => mobile.hear(frame)),
      };
    };
    this.#repeater = new Repeater({
      clock: world.clock,
      sides: model.domains.map(sideIn),
      mode: model.relay,
      delayUs: relayDelaysOf(world, model),
      queueLimit: SIMULATED_QUEUE_LIMIT,
    });
    world.switches.set(model, (on) => (on ? this.#repeater.start() : this.#repeater.stop()));
  }

  beginMeasuring(): void {
    this.#before = this.result();
    this.#repeater.resetPeaks();
  }

  result(): RepeaterResult {
    const sides = this.model.domains.map((_, side) => this.#repeater.statistics(side));
    return {
      relayed: sides.reduce((total, side) => total + side.relayed, -this.#before.relayed || 0),
      dropped: sides.reduce((total, side) => total + side.overflow, -this.#before.dropped || 0),
      deepestQueue: Math.max(...sides.map((side) => side.deepestQueue)),
      longestWaitUs: Math.max(...sides.map((side) => side.longestWaitUs)),
    };
  }
}
