import type { Clock, Timer } from "../../src/phl/clock.js";

export interface BeaconTiming {
  readonly beaconUs: number;
  /** The silence before each beacon. */
  readonly gapUs: number;
}

export interface BeaconSenderOptions extends BeaconTiming {
  readonly clock: Clock;
  readonly count: number;
  /** Called at the end of each beacon. */
  onBeacon(startUs: number): void;
}

/** A base station's train of beacons. */
export class BeaconSender {
  #left = 0;
  #endUs = 0;
  readonly #timer: Timer;

  constructor(private readonly options: BeaconSenderOptions) {
    this.#timer = options.clock.timer(() => {
      const startUs = this.#endUs - options.beaconUs;
      if (--this.#left > 0) this.#awaitNext();
      options.onBeacon(startUs);
    });
  }

  /** Starts the train, and says when it will end. */
  start(): number {
    const { clock, count, gapUs, beaconUs } = this.options;
    const nowUs = clock.now();
    this.#left = count;
    this.#endUs = nowUs;
    if (count > 0) this.#awaitNext();
    return nowUs + count * (gapUs + beaconUs);
  }

  stop(): void {
    this.#timer.cancel();
  }

  #awaitNext(): void {
    this.#endUs += this.options.gapUs + this.options.beaconUs;
    this.#timer.at(this.#endUs);
  }
}
