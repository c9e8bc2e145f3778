import type { Phy, PhyListener } from "../../src/phl/phy.js";

/** The same Phy, with some of its reports to the listener taken over. */
export function tapped(phy: Phy, takeOver: (listener: PhyListener) => Partial<PhyListener>): Phy {
  return {
    medium: phy.medium,
    send: (bytes) => phy.send(bytes),
    listen: (listener) =>
      phy.listen({
        onActivity: () => listener.onActivity(),
        onFrame: (frame) => listener.onFrame(frame),
        onBroken: (reason, bytes) => listener.onBroken(reason, bytes),
        onSent: (heardback) => listener.onSent(heardback),
        onLink: (up, cause) => listener.onLink(up, cause),
        ...takeOver(listener),
      }),
  };
}
