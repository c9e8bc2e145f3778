import type { Call } from "../../src/fdl/call.js";
import { BROADCAST } from "../../src/fdl/frame-format.js";
import type { FdlMaster } from "../../src/fdl/master.js";
import type { Clock, Timer } from "../../src/phl/clock.js";
import { HANDOFF_SAP } from "./frames.js";

export interface MobilityMasterOptions {
  readonly clock: Clock;
  readonly master: Pick<FdlMaster, "request">;
  readonly periodUs: number;
  /** How long it keeps the token and stays silent after the trigger. Every master's TTO must be longer. */
  readonly silenceUs: number;
  /** A trigger has left. */
  readonly onTrigger?: (() => void) | undefined;
}

/** Makes a master broadcast the beacon trigger once a period, and keep the bus silent while stations change cells. */
export class MobilityMaster {
  #waiting = false;
  #dueUs: number;
  readonly #timer: Timer;

  constructor({ clock, master, periodUs, silenceUs, onTrigger }: MobilityMasterOptions) {
    const trigger: Call = {
      service: "sdn",
      priority: "high",
      to: BROADCAST,
      dsap: HANDOFF_SAP,
      idleAfterUs: silenceUs,
      done: ({ status }) => {
        this.#waiting = false;
        if (status === "ok") onTrigger?.();
      },
    };
    this.#dueUs = clock.now() + periodUs;
    this.#timer = clock.timer(() => {
      // A process that was stalled does not make up for the periods that it missed.
      this.#dueUs = Math.max(this.#dueUs, clock.now()) + periodUs;
      this.#timer.at(this.#dueUs);
      if (this.#waiting) return;
      this.#waiting = true;
      master.request(trigger);
    });
    this.#timer.at(this.#dueUs);
  }

  stop(): void {
    this.#timer.cancel();
  }
}
