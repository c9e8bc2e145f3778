import type { DataFrame, Frame, TokenFrame } from "../../phl/received.js";
import { isRequest, type StationType, serviceOf } from "../function-code.js";
import type { Replier } from "../replier.js";
import { isBetween } from "./ring.js";
import type { Station } from "./station.js";

/** The states without the token: `listen-token` and `active-idle`. */
export class Idle {
  #ownAddressHeard = 0;
  /** The token that was heard last. */
  #lastFrom = -1;
  #lastTo = -1;

  constructor(
    private readonly station: Station,
    private readonly replier: Replier,
  ) {}

  /** As after power-on. */
  reset(): void {
    this.#ownAddressHeard = 0;
    this.#lastFrom = this.#lastTo = -1;
  }

  onFrame(frame: Frame): void {
    const { station } = this;
    if (frame.type === "SC") return;
    if (frame.type === "SD4") this.#onToken(frame);
    else if (frame.sa === station.address) this.#onOwnAddress();
    else if (isRequest(frame)) this.#onRequest(frame);
    else if (frame.da === station.address) station.lateReply(frame);
  }

  #onToken({ sa: from, da: to }: TokenFrame): void {
    const { station } = this;
    const { address, ring } = station;
    const repeated = from === this.#lastFrom && to === this.#lastTo;
    const expected = from === this.#lastTo || from === to;
    this.#lastFrom = from;
    this.#lastTo = to;
    if (from === address) {
      // A token has no checksum, so one that fits nothing heard before is more likely a bit error.
      if (expected || repeated) this.#onOwnAddress();
    } else if (to !== address) {
      if (station.state === "active-idle" && isBetween(address, from, to)) this.#onSkipped();
      ring.witness(from, to);
    } else if (station.state === "active-idle" && (from === ring.previousStation || repeated)) {
      this.reset();
      ring.witness(from, to);
      if (station.state === "active-idle") station.handover.useToken();
    }
  }

  #onSkipped(): void {
    // A master that has only offered to join still knows the ring, and can offer again at once.
    if (this.station.inRing) this.station.handover.listen("skipped");
    else this.station.enter("listen-token");
  }

  #onRequest(request: DataFrame): void {
    const { station } = this;
    const { address, ring } = station;
    const ready = ring.known && request.sa === ring.previousStation;
    const type: StationType = station.inRing ? "master-in-ring" : ready ? "master-ready" : "master-not-ready";
    const invited = type === "master-ready" && request.da === address && serviceOf(request) === "status";
    if (invited) station.enter("active-idle");
    this.replier.serve(request, address, type, station.parameters.minResponseBits);
  }

  #onOwnAddress(): void {
    if (++this.#ownAddressHeard >= 2) this.station.handover.duplicateAddress();
  }
}
