import type { Clock, Timer } from "./clock.js";
import { frameDurationUs } from "./medium.js";
import type { Phy, PhyListener } from "./phy.js";

/** A bus cable around any Phy. While it is unplugged, its station hears nothing, is not heard, and is not told so. */
export class Cable implements Phy {
  readonly medium;
  plugged = true;
  #listener: PhyListener | undefined;
  #receiving = false;
  readonly #sentIntoNothing: Timer;

  constructor(
    private readonly phy: Phy,
    private readonly clock: Clock,
  ) {
    this.medium = phy.medium;
    this.#sentIntoNothing = clock.timer(() => this.#listener?.onSent("unknown"));
  }

  listen(listener: PhyListener): void {
    this.#listener = listener;
    const ends = (): boolean => {
      const was = this.#receiving;
      this.#receiving = false;
      return was;
    };
    this.phy.listen({
      onActivity: () => {
        this.#receiving = this.plugged;
        if (this.plugged) listener.onActivity();
      },
      onFrame: (frame) => {
        if (!ends()) return;
        if (this.plugged) listener.onFrame(frame);
        else listener.onBroken("truncated", frame.bytes.subarray(0, 1));
      },
      onBroken: (reason, bytes) => {
        if (ends()) listener.onBroken(reason, bytes);
      },
      onSent: (heardback) => listener.onSent(heardback),
      onLink: (up, cause) => {
        this.#receiving = false;
        listener.onLink(up, cause);
      },
    });
  }

  send(bytes: Uint8Array): void {
    if (this.plugged) this.phy.send(bytes);
    else this.#sentIntoNothing.at(this.clock.now() + frameDurationUs(this.medium, bytes.length));
  }
}
