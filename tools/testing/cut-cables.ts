import { decodeFrame } from "../../src/fdl/decode.js";
import { BROADCAST } from "../../src/fdl/frame-format.js";
import type { Program } from "../../src/host/program.js";
import type { Clock } from "../../src/phl/clock.js";
import type { PhyListener } from "../../src/phl/phy.js";
import type { Port, Tap } from "../../src/phl/port.js";

/** By each host's clock: a flag for every address whose cable is cut, in memory that all hosts of a bench share. */
export const cutStations = new WeakMap<Clock, Uint8Array>();

/** Hands that memory to a host. */
export const CUT_CABLES: Program<Uint8Array, Record<never, never>, Record<never, never>> = {
  name: "cut-cables",
  start({ clock }, flags) {
    cutStations.set(clock, flags);
    return { api: {}, stop: (done) => done() };
  },
};

/** A broadcast is for the others too, so it cannot be taken off the wire: it is kept from the station that is cut off. */
class BroadcastFilter implements Tap {
  readonly medium;
  /** Learnt from what the station sends. E5 names nobody, and comes from whoever was asked last. */
  #address = BROADCAST;
  #asked = BROADCAST;

  constructor(
    private readonly tap: Tap,
    private readonly clock: Clock,
  ) {
    this.medium = tap.medium;
  }

  listen(listener: PhyListener): void {
    this.tap.listen({
      onActivity: () => listener.onActivity(),
      onFrame: (frame) => {
        if (frame.type !== "SC") this.#asked = frame.da;
        const lost = frame.type !== "SC" && frame.da === BROADCAST && cutStations.get(this.clock)?.[this.#address];
        if (lost) listener.onBroken("truncated", frame.bytes.subarray(0, 1));
        else listener.onFrame(frame);
      },
      onBroken: (reason, bytes) => listener.onBroken(reason, bytes),
      onSent: (heardback) => listener.onSent(heardback),
      onLink: (up, cause) => listener.onLink(up, cause),
    });
  }

  send(bytes: Uint8Array): void {
    const frame = decodeFrame(bytes);
    if (typeof frame !== "string") this.#address = frame.type === "SC" ? this.#asked : frame.sa;
    this.tap.send(bytes);
  }

  detach(): void {
    this.tap.detach();
  }
}

/** Gives each station of a port its filter, around whatever `wrap` adds. */
export function withCutCables(port: Port, clock: Clock, wrap = (tap: Tap): Tap => tap): Port {
  return {
    medium: port.medium,
    attach: () => new BroadcastFilter(wrap(port.attach()), clock),
    counters: () => port.counters(),
    close: () => port.close(),
  };
}
