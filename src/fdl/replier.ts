import type { Clock, Timer } from "../phl/clock.js";
import type { Phy } from "../phl/phy.js";
import type { DataFrame, Frame } from "../phl/received.js";
import { bitsToUs } from "../text/units.js";
import { BROADCAST } from "./frame-format.js";
import type { StationType } from "./function-code.js";
import { Responder } from "./responder.js";

export interface StationOptions {
  readonly phy: Phy;
  readonly clock: Clock;
  readonly address: number;
  /** Draws each reply's delay, for a simulated station. By default a station answers after min TSDR. */
  readonly turnaroundUs?: (() => number) | undefined;
  /** Sees each request for another station or for all, and may answer in that station's place, as a bridge does. */
  readonly intercept?: ((request: DataFrame) => Uint8Array | undefined) | undefined;
  /** Sees every frame that others send, before the station acts on it. */
  readonly onFrame?: ((frame: Frame) => void) | undefined;
  readonly onLink?: ((up: boolean, cause: string) => void) | undefined;
}

/** Sends a responder's replies at their time, in a slave or in a master. */
export class Replier {
  readonly responder = new Responder();
  #reply: Uint8Array | undefined;
  /** Counts `drop`s, so that one from inside a SAP's handler cancels that request's reply too. */
  #drops = 0;
  readonly #timer: Timer;

  constructor(
    private readonly options: StationOptions,
    send: (reply: Uint8Array) => void,
  ) {
    this.#timer = options.clock.timer(() => {
      const reply = this.#reply;
      this.#reply = undefined;
      if (reply !== undefined) send(reply);
    });
  }

  /** Takes any request that was heard, and answers it if it is for `address` or is intercepted. */
  serve(request: DataFrame, address: number, stationType: StationType, minResponseBits: number): void {
    const { clock, phy, intercept, turnaroundUs } = this.options;
    const own = request.da === address;
    if (!own && request.da !== BROADCAST && intercept === undefined) return;
    const heardAt = clock.now();
    const drops = this.#drops;
    if (request.da === BROADCAST) this.responder.respond(request, stationType);
    const reply = own ? this.responder.respond(request, stationType) : intercept?.(request);
    if (reply === undefined || drops !== this.#drops) return;
    this.#reply = reply;
    this.#timer.at(heardAt + (turnaroundUs?.() ?? bitsToUs(minResponseBits, phy.medium.baud)));
  }

  /** Withdraws a reply that has not left yet: an initiator that has moved on would take it for its next request's. */
  drop(): void {
    this.#drops = (this.#drops + 1) & 0xffff;
    if (this.#reply === undefined) return;
    this.#reply = undefined;
    this.#timer.cancel();
  }
}
