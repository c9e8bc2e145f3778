import type { Clock } from "../../src/phl/clock.js";
import type { Medium } from "../../src/phl/medium.js";
import type { Heardback, Phy, PhyListener } from "../../src/phl/phy.js";
import type { Frame } from "../../src/phl/received.js";
import { sameBytes } from "../../src/text/hex.js";

/**
 * Sends each frame twice and takes one of the two, for a datagram link that two bridges have to themselves. There a
 * copy costs microseconds, while a lost frame costs a slot time that is longer than the link's round trip.
 */
export class DoubledPhy implements Phy {
  readonly medium: Medium;
  #listener: PhyListener | undefined;
  /** The frame whose first copy is leaving. */
  #first: Uint8Array | undefined;
  #sendingCopy = false;
  /** The station's next frame, which waits for the last one's copy. */
  #next: Uint8Array | undefined;
  /** The frame that was taken last, until its copy has come. */
  #taken: Frame | undefined;
  #takenUs = 0;

  constructor(
    private readonly phy: Phy,
    private readonly clock: Clock,
    /** A copy comes within this time, and a retry does not. */
    private readonly windowUs: number,
  ) {
    this.medium = phy.medium;
  }

  listen(listener: PhyListener): void {
    this.#listener = listener;
    this.phy.listen({
      // A datagram arrives whole, so its activity can wait until it is known not to be a copy.
      onActivity: () => {},
      onFrame: (frame) => this.#onFrame(frame),
      onBroken: (reason, bytes) => {
        listener.onActivity();
        listener.onBroken(reason, bytes);
      },
      onSent: (heardback) => this.#onSent(heardback),
      onLink: (up, cause) => listener.onLink(up, cause),
    });
  }

  send(bytes: Uint8Array): void {
    if (this.#sendingCopy) {
      this.#next = bytes;
    } else {
      this.#first = bytes;
      this.phy.send(bytes);
    }
  }

  #onSent(heardback: Heardback): void {
    const first = this.#first;
    const next = this.#next;
    this.#first = this.#next = undefined;
    this.#sendingCopy = first !== undefined;
    if (first !== undefined) {
      this.phy.send(first);
      this.#listener?.onSent(heardback);
    } else if (next !== undefined) {
      this.send(next);
    }
  }

  #onFrame(frame: Frame): void {
    const nowUs = this.clock.now();
    const taken = this.#taken;
    const isCopy = taken !== undefined && nowUs - this.#takenUs < this.windowUs && sameBytes(taken.bytes, frame.bytes);
    this.#taken = isCopy ? undefined : frame;
    this.#takenUs = nowUs;
    if (isCopy) return;
    this.#listener?.onActivity();
    this.#listener?.onFrame(frame);
  }
}
