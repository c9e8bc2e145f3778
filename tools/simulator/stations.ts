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
  const { clock } = world;
  const { name, address, domain, roaming } = station;
  const phy = world.media.connect(name, domain, undefined);
  const mobile = roaming && new Mobile(world, name, roaming, domain, phy);
  const onFrame = mobile && ((frame: Frame) => mobile.hear(frame));
  const turnaroundUs = turnaroundsOf(world, station);
  let running: FdlMaster | FdlSlave;
  // No spread: V8 gives each such copy a shape of its own, and stations read their options at every frame.
  if (station.role === "slave") {
    running = new FdlSlave({ phy, clock, address, turnaroundUs, onFrame });
  } else {
    const { onEvent, onToken } = world.rings.watch(station, () => domainOf(world, station));
    const parameters = world.settings.parameters(station);
    // Each stream has one call waiting at most, and the mobility procedure a few.
    const queueLimit = world.network.streams.length + 16;
    running = new FdlMaster({ phy, clock, address, turnaroundUs, onFrame, parameters, onEvent, onToken, queueLimit });
    world.masters.set(name, running);
    if (mobile !== undefined) mobile.master = running;
  }
  world.switches.set(station, (on) => (on ? running.start() : running.stop()));
  return running.responder;
}
