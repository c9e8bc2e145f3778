import type { Phy, PhyListener } from "../../src/phl/phy.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";

/** One frame on one simulated medium. */
export interface Transmission {
  /** What the sender put on the line. */
  readonly bytes: Uint8Array;
  readonly startUs: number;
  readonly endUs: number;
  /** What listeners make of it. Until `endUs`, a collision can still change this. */
  readonly received: Frame | BrokenReason;
  /** An injected fault kept it off the line, so nobody heard it. */
  readonly dropped: boolean;
}

/** What may be done to one frame on purpose. The fields combine. */
export interface Fault {
  /** Nobody hears it, and its sender does not notice. */
  readonly drop?: boolean | undefined;
  /** It appears on the line this much later, whatever is there by then. */
  readonly delayUs?: number | undefined;
  /** Bits to invert, counted from the frame's first: 11 to a character, and 0 is the first start bit. */
  readonly flipBits?: readonly number[] | undefined;
  /** Only this many characters are sent. */
  readonly cutAfter?: number | undefined;
  /** An intact copy follows, this long after its end. */
  readonly duplicateAfterUs?: number | undefined;
}

/** Is asked as each well-formed frame starts. */
export type FaultHook = (frame: Frame, nowUs: number) => Fault | undefined;

export interface RelayListener extends PhyListener {
  /** Comes in place of `onActivity`, with the frame that is beginning to arrive. */
  onArrival(transmission: Transmission): void;
}

/** A Phy that can pass a frame on while it is still arriving, as a cut-through repeater must. */
export interface RelayPhy extends Phy {
  listenAsRelay(listener: RelayListener): void;
  /** As `send`. Whatever damages the original before the copy ends also damages the copy. */
  forward(original: Transmission): void;
}
