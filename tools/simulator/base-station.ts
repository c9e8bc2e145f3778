import { cutThroughStartUs } from "../../firmware-bridge/repeater/cut-through.js";
import { Outlet } from "../../firmware-bridge/repeater/outlet.js";
import type { Transmission } from "../../hal/sim/transmission.js";
import { decodeFrame } from "../../src/fdl/decode.js";
import type { Bridge, Station } from "../../src/network/model.js";
import type { Phy, PhyListener } from "../../src/phl/phy.js";
import type { Frame } from "../../src/phl/received.js";
import { relayDelaysOf, SIMULATED_QUEUE_LIMIT } from "./repeaters.js";
import type { World } from "./world.js";

/** A bridge master's connection, which works only while the bridge is switched on. */
export interface BridgeConnection {
  readonly phy: Phy;
  setPower(on: boolean): void;
}

/** Connects a master of a bridge. In a cell whose base station the bridge is, it also relays uplink to downlink. */
export function connectBridgeMaster(world: World, station: Station, bridge: Bridge): BridgeConnection {
  const { clock } = world;
  const { name, domain } = station;
  const { medium } = domain;
  const phy = world.media.connect(name, domain, bridge);
  if (domain.base !== bridge) return { phy, setPower: () => {} };

  const outlet = new Outlet(clock, { phy, idleUs: medium.minIdleUs }, { queueLimit: SIMULATED_QUEUE_LIMIT });
  const delays = relayDelaysOf(world, bridge);
  const drawDelayUs = typeof delays === "number" ? () => delays : delays;
  const cutsThrough = bridge.relay === "cut-through";
  let listener: PhyListener | undefined;
  let arriving: Transmission | undefined;
  /** The master's frame that has not left yet. */
  let own: Frame | undefined;
  const ownGone = (): void => {
    own = undefined;
    listener?.onSent("unknown");
  };
  const refused = clock.timer(ownGone);
  phy.listenAsRelay({
    onArrival: (transmission) => {
      const { startUs, endUs, bytes } = transmission;
      arriving = transmission;
      if (cutsThrough) {
        const readyUs = startUs + cutThroughStartUs(medium, medium, bytes.length, drawDelayUs());
        outlet.add(undefined, transmission, endUs, readyUs);
      }
      listener?.onActivity();
    },
    onActivity: () => listener?.onActivity(),
    onFrame: (frame) => {
      if (!cutsThrough) outlet.add(frame, arriving, clock.now(), clock.now() + drawDelayUs());
      listener?.onFrame(frame);
    },
    onBroken: (reason, bytes) => listener?.onBroken(reason, bytes),
    onSent: (heardback) => {
      outlet.sent(heardback);
      if (own !== undefined && outlet.current.frame === own) ownGone();
    },
    onLink: (up, cause) => listener?.onLink(up, cause),
  });
  const throughOutlet: Phy = {
    medium,
    listen: (next) => {
      listener = next;
    },
    send: (bytes) => {
      own = decodeFrame(bytes) as Frame;
      if (!outlet.add(own, undefined, clock.now(), clock.now())) refused.at(clock.now());
    },
  };
  return {
    phy: throughOutlet,
    setPower: (on) => {
      outlet.setOpen(on);
      if (own !== undefined) refused.at(clock.now());
    },
  };
}
