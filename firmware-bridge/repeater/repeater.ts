import type { RelayListener, RelayPhy, Transmission } from "../../hal/sim/transmission.js";
import { checkInteger, ProfibusError } from "../../src/errors.js";
import { decodeFrame } from "../../src/fdl/decode.js";
import type { Clock } from "../../src/phl/clock.js";
import type { Medium } from "../../src/phl/medium.js";
import type { Heardback, Phy } from "../../src/phl/phy.js";
import type { Frame } from "../../src/phl/received.js";
import { BeaconSender, type BeaconTiming } from "../handoff/beacons.js";
import { BEACON, isBeacon, isBeaconTrigger } from "../handoff/frames.js";
import { cutThroughStartUs } from "./cut-through.js";
import { Outlet, type OutletOptions, type OutletStatistics, type QueueOptions } from "./outlet.js";

const MAX_QUEUE_LIMIT = 1_000_000;
const BEACON_FRAME = decodeFrame(BEACON) as Frame;

export interface SideOptions extends OutletOptions {
  /** A simulated base station: it hears the uplink and sends on the downlink, where it repeats the uplink too. */
  readonly reflects?: boolean | undefined;
  /** Sends beacons here after each beacon trigger: as frames, or by `onAir` on a channel kept free for them. */
  readonly beacons?:
    | (BeaconTiming & { readonly count: number; readonly onAir?: (startUs: number) => void })
    | undefined;
  /** Sees each good frame that is received here. */
  readonly onFrame?: ((frame: Frame) => void) | undefined;
}

export interface RepeaterOptions extends QueueOptions {
  readonly clock: Clock;
  readonly sides: readonly SideOptions[];
  /** `store-and-forward` by default, which never relays a broken frame. `cut-through` needs simulated Phys. */
  readonly mode?: "store-and-forward" | "cut-through" | undefined;
  /** Added to each frame's way through: a constant, or a draw for each frame. */
  readonly delayUs?: number | (() => number) | undefined;
  /** A good frame has left on this side, `delayUs` from the end of its reception to the start of its copy. */
  readonly onRelayed?: ((side: number, frame: Frame, delayUs: number) => void) | undefined;
  readonly onLink?: ((side: number, up: boolean, cause: string) => void) | undefined;
}

/** Copies every frame that one side hears to the other, byte for byte. It runs from construction. */
export class Repeater {
  readonly #sides: readonly Side[];

  constructor(options: RepeaterOptions) {
    if (options.queueLimit !== undefined) checkInteger("the queue limit", options.queueLimit, 1, MAX_QUEUE_LIMIT);
    this.#sides = options.sides.map((side, index) => new Side(options, side, index));
    for (const side of this.#sides) side.connect(this.#sides);
  }

  /** Switches it on again after `stop`. */
  start(): void {
    for (const side of this.#sides) side.setPower(true);
  }

  /** Switches it off: waiting frames are dropped, and its timers are cancelled. */
  stop(): void {
    for (const side of this.#sides) side.setPower(false);
  }

  /** What became of the frames that were meant to go out on this side. */
  statistics(side: number): OutletStatistics & { readonly queued: number } {
    const { outlet } = this.#sides[checkInteger("side", side, 0, this.#sides.length - 1)] as Side;
    return { ...outlet.statistics, queued: outlet.queued };
  }

  /** Measures the deepest queue and the longest wait afresh. */
  resetPeaks(): void {
    for (const { outlet } of this.#sides) outlet.statistics.deepestQueue = outlet.statistics.longestWaitUs = 0;
  }
}

function isRelayPhy(phy: Phy): phy is RelayPhy {
  return "forward" in phy;
}

class Side implements RelayListener {
  readonly outlet: Outlet;
  readonly medium: Medium;
  #targets: readonly Side[] = [];
  #powered = true;
  #linkUp = true;
  /** The frame that is coming in began while the repeater was on. */
  #heardFromStart = false;
  #arriving: Transmission | undefined;
  readonly #cutsThrough: boolean;
  readonly #reflects: boolean;
  readonly #drawDelayUs: () => number;
  readonly #beacons: BeaconSender | undefined;

  constructor(
    private readonly repeater: RepeaterOptions,
    private readonly options: SideOptions,
    private readonly index: number,
  ) {
    const { clock, delayUs = 0, mode } = repeater;
    const { phy, beacons } = options;
    this.medium = phy.medium;
    this.outlet = new Outlet(clock, options, repeater);
    this.#cutsThrough = mode === "cut-through";
    this.#reflects = options.reflects === true;
    this.#drawDelayUs = typeof delayUs === "number" ? () => delayUs : delayUs;
    const asFrame = (): void => void this.outlet.add(BEACON_FRAME, undefined, clock.now(), clock.now());
    this.#beacons = beacons && new BeaconSender({ ...beacons, clock, onBeacon: beacons.onAir ?? asFrame });
    if (repeater.sides.every((side) => isRelayPhy(side.phy))) {
      (phy as RelayPhy).listenAsRelay(this);
    } else if (this.#cutsThrough) {
      throw new ProfibusError("invalid-argument", "a port delivers whole frames only: use store-and-forward");
    } else {
      phy.listen(this);
    }
  }

  connect(sides: readonly Side[]): void {
    this.#targets = sides.filter((side) => side !== this || this.#reflects);
  }

  setPower(on: boolean): void {
    if (on === this.#powered) return;
    this.#powered = on;
    this.#reset();
  }

  onArrival(arriving: Transmission): void {
    this.onActivity();
    if (!this.#cutsThrough) this.#arriving = arriving;
    if (!this.#cutsThrough || !this.#powered) return;
    if (typeof arriving.received !== "string" && isBeacon(arriving.received)) return;
    const delayUs = this.#drawDelayUs();
    const targets = this.#targets;
    for (let i = 0; i < targets.length; i++) {
      const { outlet, medium } = targets[i] as Side;
      const startUs = arriving.startUs + cutThroughStartUs(this.medium, medium, arriving.bytes.length, delayUs);
      outlet.add(undefined, arriving, arriving.endUs, startUs);
    }
  }

  onActivity(): void {
    this.#heardFromStart = this.#powered;
    if (!this.#reflects) this.outlet.activityBegan();
  }

  onFrame(frame: Frame): void {
    if (!this.#reflects) this.outlet.activityEnded();
    if (!this.#heardFromStart) return;
    // A beacon tells of one cell, so it stays there.
    if (!this.#cutsThrough && !isBeacon(frame)) {
      const nowUs = this.repeater.clock.now();
      const readyUs = nowUs + this.#drawDelayUs();
      for (const { outlet } of this.#targets) outlet.add(frame, this.#arriving, nowUs, readyUs);
    }
    this.options.onFrame?.(frame);
  }

  onBroken(): void {
    if (!this.#reflects) this.outlet.activityEnded();
    if (this.#heardFromStart) for (const { outlet } of this.#targets) outlet.statistics.broken++;
  }

  onSent(heardback: Heardback): void {
    const { outlet } = this;
    outlet.sent(heardback);
    const { received } = outlet.current;
    if (typeof received === "string" || !this.#powered) return;
    if (received === BEACON_FRAME) {
      outlet.statistics.relayed--;
      return;
    }
    if (this.#beacons !== undefined && isBeaconTrigger(received)) {
      const endUs = this.#beacons.start();
      if (this.options.beacons?.onAir !== undefined) outlet.holdUntil(endUs);
    }
    this.repeater.onRelayed?.(this.index, received, outlet.delayUs);
  }

  onLink(up: boolean, cause: string): void {
    this.#linkUp = up;
    this.#reset();
    this.repeater.onLink?.(this.index, up, cause);
  }

  #reset(): void {
    this.#heardFromStart = false;
    this.#beacons?.stop();
    this.outlet.setOpen(this.#powered && this.#linkUp);
  }
}
