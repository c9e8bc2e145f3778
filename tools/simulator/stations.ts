import { FdlMaster } from "../../src/fdl/master.js";
import type { Responder } from "../../src/fdl/responder.js";
import { FdlSlave } from "../../src/fdl/slave.js";
import { sample } from "../../src/network/distribution.js";
import { type Station, turnaroundOf } from "../../src/network/model.js";
import type { Frame } from "../../src/phl/received.js";
import { bitsToUs } from "../../src/text/units.js";
import { Mobile } from "./mobile.js";
import { domainOf, type World } from "./world.js";

/** Draws a station's reply delays. None is shorter than min TSDR. */
export function turnaroundsOf(world: World, station: Station): () => number {
  const { minResponseBits, baud } = world.settings.parameters(station);
  const leastUs = bitsToUs(minResponseBits, baud);
  const distribution = turnaroundOf(station);
  const random = world.random(`turnaround ${station.name}`);
  return () => Math.max(leastUs, sample(distribution, random));
}

/** Switches on a master or a slave that is no part of a bridge. */
export function startStation(world: World, station: Station): Responder {
  const { name, address, domain, roaming } = station;
  const phy = world.media.connect(name, domain, undefined);
  const mobile = roaming && new Mobile(world, name, roaming, domain, phy);
  const onFrame = mobile && ((frame: Frame) => mobile.onFrame?.(frame));
  const options = { phy, clock: world.clock, address, turnaroundUs: turnaroundsOf(world, station), onFrame };
  let running: FdlMaster | FdlSlave;
  if (station.role === "slave") {
    running = new FdlSlave(options);
  } else {
    const { onEvent, onToken } = world.rings.watch(station, () => domainOf(world, station));
    // Each stream has one call waiting at most, and the mobility procedure a few.
    const queueLimit = world.network.streams.length + 16;
    running = new FdlMaster({
      ...options,
      parameters: world.settings.parameters(station),
      onEvent,
      onToken,
      queueLimit,
    });
    world.masters.set(name, running);
    if (mobile !== undefined) mobile.master = running;
  }
  world.switches.set(station, (on) => (on ? running.start() : running.stop()));
  return running.responder;
}
