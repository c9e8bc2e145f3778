import type { Clock, Timer } from "../../phl/clock.js";
import type { Phy } from "../../phl/phy.js";

const NEVER = Number.POSITIVE_INFINITY;

/** Every wait of a master is a stretch of silence: TID, TSL and TTO all count from the end of the last frame. */
export class Line {
  sending = false;
  #receiving = false;
  // A field that starts as a number is overwritten in place. Any other makes V8 allocate for each time stored in it.
  #quietSinceUs = 0;
  #silenceUs = NEVER;
  #notBeforeUs = 0;
  /** The timer is only ever moved forward in time when it fires, which spares a busy bus a move for each frame. */
  #armedForUs = NEVER;
  readonly #timer: Timer;

  constructor(
    private readonly phy: Phy,
    private readonly clock: Clock,
    onSilence: () => void,
  ) {
    this.#quietSinceUs = clock.now();
    this.#timer = clock.timer(() => {
      const firedForUs = this.#armedForUs;
      this.#armedForUs = NEVER;
      if (this.sending || this.#receiving) return;
      if (this.#dueUs() > firedForUs && this.#dueUs() > clock.now()) {
        this.arm();
      } else {
        this.#silenceUs = NEVER;
        onSilence();
      }
    });
  }

  /** Reports silence, once, when the line has been quiet this long. Frames in between start the wait again. */
  awaitSilence(us: number): void {
    this.#silenceUs = us;
    this.arm();
  }

  /** Reports no silence before this time, whatever is waited for. */
  holdOffUntil(timeUs: number): void {
    this.#notBeforeUs = timeUs;
  }

  /** Silence counts from now, since what came before was not heard. */
  restart(): void {
    this.#quietSinceUs = this.clock.now();
    this.#notBeforeUs = 0;
  }

  cancel(): void {
    this.#silenceUs = this.#armedForUs = NEVER;
    this.#timer.cancel();
  }

  send(bytes: Uint8Array): void {
    this.sending = true;
    this.phy.send(bytes);
  }

  sent(): void {
    this.sending = false;
    this.#quietSinceUs = this.clock.now();
  }

  activityBegan(): void {
    this.#receiving = true;
  }

  activityEnded(): void {
    this.#receiving = false;
    this.#quietSinceUs = this.clock.now();
  }

  /** Call when a frame has been dealt with, so that the wait goes on. */
  arm(): void {
    const dueUs = this.#dueUs();
    if (dueUs >= this.#armedForUs || this.sending || this.#receiving) return;
    this.#armedForUs = dueUs;
    this.#timer.at(dueUs);
  }

  #dueUs(): number {
    return Math.max(this.#quietSinceUs + this.#silenceUs, this.#notBeforeUs);
  }
}
