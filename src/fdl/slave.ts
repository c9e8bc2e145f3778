import { checkInteger } from "../errors.js";
import type { PhyListener } from "../phl/phy.js";
import type { Frame } from "../phl/received.js";
import { MAX_ADDRESS } from "./frame-format.js";
import { isDataFrame, isRequest, type StationType } from "./function-code.js";
import { Replier, type StationOptions } from "./replier.js";
import type { Responder } from "./responder.js";

export type { StationOptions };

export interface FdlSlaveOptions extends StationOptions {
  /** min TSDR; 11 by default. */
  readonly minResponseBits?: number | undefined;
  /** What its replies call it; `slave` by default. */
  readonly stationType?: StationType | undefined;
}

/** A passive station: it sends nothing but replies. */
export class FdlSlave implements PhyListener {
  readonly responder: Responder;
  /** May be changed while it runs, as DP's Set_Slave_Add does. */
  address: number;
  /** May be changed while it runs, as DP's Set_Prm does. */
  minResponseBits: number;
  #running = true;
  #sending = false;
  readonly #replier: Replier;

  constructor(private readonly options: FdlSlaveOptions) {
    this.address = checkInteger("the station address", options.address, 0, MAX_ADDRESS);
    this.minResponseBits = options.minResponseBits ?? 11;
    this.#replier = new Replier(options, (reply) => {
      if (this.#sending) return;
      this.#sending = true;
      options.phy.send(reply);
    });
    this.responder = this.#replier.responder;
    options.phy.listen(this);
  }

  /** Switches it on again after `stop`. */
  start(): void {
    this.#running = true;
  }

  /** Switches it off: it is silent, and forgets its stored reply. */
  stop(): void {
    this.#running = false;
    this.#replier.drop();
    this.responder.reset();
  }

  onActivity(): void {
    this.#replier.drop();
  }

  onFrame(frame: Frame): void {
    if (this.#running) this.options.onFrame?.(frame);
    if (!this.#running || !isDataFrame(frame) || !isRequest(frame)) return;
    this.#replier.serve(frame, this.address, this.options.stationType ?? "slave", this.minResponseBits);
  }

  onBroken(): void {}

  onSent(): void {
    this.#sending = false;
  }

  onLink(up: boolean, cause: string): void {
    this.#replier.drop();
    this.options.onLink?.(up, cause);
  }
}
