import { checkInteger } from "../errors.js";
import type { Clock, Timer } from "../phl/clock.js";
import type { Phy, PhyListener } from "../phl/phy.js";
import type { DataFrame, Frame } from "../phl/received.js";
import { bitsToUs } from "../text/units.js";
import { BROADCAST, MAX_ADDRESS } from "./frame-format.js";
import { isDataFrame, isRequest, type StationType } from "./function-code.js";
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

export interface FdlSlaveOptions extends StationOptions {
  /** min TSDR; 11 by default. */
  readonly minResponseBits?: number | undefined;
  /** What its replies call it; `slave` by default. */
  readonly stationType?: StationType | undefined;
}

/** A passive station: it sends nothing but replies. */
export class FdlSlave implements PhyListener {
  readonly responder = new Responder();
  /** May be changed while it runs, as DP's Set_Slave_Add does. */
  address: number;
  /** May be changed while it runs, as DP's Set_Prm does. */
  minResponseBits: number;
  #running = true;
  #sending = false;
  #reply: Uint8Array | undefined;
  readonly #replyTimer: Timer;

  constructor(private readonly options: FdlSlaveOptions) {
    this.address = checkInteger("the station address", options.address, 0, MAX_ADDRESS);
    this.minResponseBits = options.minResponseBits ?? 11;
    this.#replyTimer = options.clock.timer(() => this.#sendReply());
    options.phy.listen(this);
  }

  /** Switches it on again after `stop`. */
  start(): void {
    this.#running = true;
  }

  /** Switches it off: it is silent, and forgets its stored reply. */
  stop(): void {
    this.#running = false;
    this.#dropReply();
    this.responder.reset();
  }

  onActivity(): void {
    // The initiator has moved on, and would take our reply for that of its next request.
    this.#dropReply();
  }

  onFrame(frame: Frame): void {
    if (!this.#running) return;
    const { clock, phy, intercept, turnaroundUs, stationType = "slave" } = this.options;
    this.options.onFrame?.(frame);
    if (!isDataFrame(frame) || !isRequest(frame)) return;
    const own = frame.da === this.address;
    if (!own && frame.da !== BROADCAST && intercept === undefined) return;
    const heardAt = clock.now();
    if (frame.da === BROADCAST) this.responder.respond(frame, stationType);
    const reply = own ? this.responder.respond(frame, stationType) : intercept?.(frame);
    if (reply === undefined || this.#sending || !this.#running) return;
    this.#reply = reply;
    this.#replyTimer.at(heardAt + (turnaroundUs?.() ?? bitsToUs(this.minResponseBits, phy.medium.baud)));
  }

  onBroken(): void {}

  onSent(): void {
    this.#sending = false;
  }

  onLink(up: boolean, cause: string): void {
    this.#dropReply();
    this.options.onLink?.(up, cause);
  }

  #sendReply(): void {
    const reply = this.#reply;
    if (reply === undefined) return;
    this.#reply = undefined;
    this.#sending = true;
    this.options.phy.send(reply);
  }

  #dropReply(): void {
    if (this.#reply === undefined) return;
    this.#reply = undefined;
    this.#replyTimer.cancel();
  }
}
