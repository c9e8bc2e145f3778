import type { Medium } from "./medium.js";
import type { BrokenReason, Frame } from "./received.js";

/** Whether a sender heard its own frame as it was sent. A medium without an echo says `unknown`. */
export type Heardback = "same" | "different" | "unknown";

/**
 * What a Phy reports. No callback is ever made from inside `send` or `listen`, and the sender's own frame is never
 * reported as received.
 */
export interface PhyListener {
  /**
   * Somebody else began to send: the first character was heard, or on radio the first bit of the head. Exactly one
   * `onFrame` or `onBroken` follows each of these, within a bounded time, unless the link goes down first.
   */
  onActivity(): void;
  onFrame(frame: Frame): void;
  onBroken(reason: BrokenReason, bytes: Uint8Array): void;
  /** The frame given to `send` has left. Comes once per `send`, even on a dead link, and before the reply's activity. */
  onSent(heardback: Heardback): void;
  /** The port was lost, or is back. A Phy starts as up. `cause` is for people. */
  onLink(up: boolean, cause: string): void;
}

/** One station's connection to a medium. */
export interface Phy {
  readonly medium: Medium;
  /** Sets the one listener. */
  listen(listener: PhyListener): void;
  /**
   * Starts one frame now: keeping the idle time is the caller's duty. The caller waits for `onSent` before it sends
   * again, and never changes `bytes` afterwards.
   */
  send(bytes: Uint8Array): void;
}
