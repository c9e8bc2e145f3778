import type { Clock } from "../../src/phl/clock.js";
import type { Random } from "../../src/random.js";

/** A cell that is a datagram link. Frames do not collide on it: each arrives whole, later, or not at all. */
export interface DatagramLink {
  /** The probability that a frame is lost. */
  readonly loss: number;
  readonly delayUs: number;
  /** Up to this much is added to the delay. Frames keep their order. */
  readonly jitterUs: number;
}

/** The frames that are on their way over a datagram link. */
export class Flight {
  #lastArrivalUs = 0;

  constructor(
    private readonly link: DatagramLink,
    private readonly clock: Clock,
    private readonly random: Random,
  ) {}

  /** Calls `arrive` when a frame that leaves at `endUs` has crossed. False if the frame is lost. */
  launch(endUs: number, arrive: () => void): boolean {
    const { loss, delayUs, jitterUs } = this.link;
    if (this.random() < loss) return false;
    this.#lastArrivalUs = Math.max(this.#lastArrivalUs, endUs + delayUs + jitterUs * this.random());
    this.clock.timer(arrive).at(this.#lastArrivalUs);
    return true;
  }
}
