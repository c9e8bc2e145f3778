import type { Heardback } from "../../phl/phy.js";
import { encodeFrame, encodeToken } from "../encode.js";
import { MAX_ADDRESS } from "../frame-format.js";
import { requestCode, stationTypeOf } from "../function-code.js";
import { isStatusReply, type Reply } from "./reply.js";
import type { Station } from "./station.js";

const TOKEN_ATTEMPTS = 3;
const CLAIM_TOKENS = 2;

/** The states that keep up the ring: `claim-token`, `pass-token`, `check-token-pass` and `await-status-response`. */
export class Passer {
  /** The GAP address being polled. */
  #polled: number | undefined;
  #token: Uint8Array;
  /** The status request for each address that has been polled. */
  readonly #polls = new Array<Uint8Array | undefined>(MAX_ADDRESS + 1).fill(undefined);
  #attempts = 0;
  #heardBackWrong = 0;

  constructor(private readonly station: Station) {
    this.#token = encodeToken(station.address, station.address);
  }

  /** The bus has been silent for TTO. */
  claim(): void {
    const { station } = this;
    const { ring } = station;
    const lost = station.inRing || ring.others.length > 0;
    if (lost) station.counters.tokenLosses++;
    station.enter("claim-token");
    station.emit({ type: "claimed", lost });
    if (station.state !== "claim-token") return;
    if (station.inRing) {
      // The ring is still known, and a token to itself would put every other master out of it.
      station.handover.useToken();
    } else {
      ring.clear();
      this.#polled = undefined;
      this.#attempts = this.#heardBackWrong = 0;
      this.#sendToken();
    }
  }

  /** The visit is over, and the line has been idle for long enough. */
  pass(pollGap: boolean): void {
    const { station } = this;
    station.enter("pass-token");
    this.#attempts = 0;
    this.#polled = pollGap ? station.gap.take() : undefined;
    if (this.#polled === undefined) {
      this.#sendToken();
    } else {
      station.counters.gapPolls++;
      station.line.send(this.#pollFor(this.#polled));
    }
  }

  onSent(heardback: Heardback): void {
    const { station } = this;
    const { line, timing } = station;
    if (this.#polled !== undefined) {
      station.enter("await-status-response");
      line.awaitSilence(timing.slotUs);
      return;
    }
    this.#heardBackWrong = heardback === "different" ? this.#heardBackWrong + 1 : 0;
    if (this.#heardBackWrong >= 2) {
      this.#heardBackWrong = 0;
      station.handover.listen("heardback");
    } else if (station.state === "claim-token" && this.#attempts < CLAIM_TOKENS) {
      line.awaitSilence(timing.tid1Us);
    } else if (station.ring.nextStation === station.address) {
      station.handover.useToken();
    } else {
      station.enter("check-token-pass");
      line.awaitSilence(timing.slotUs);
    }
  }

  onReply(reply: Reply): void {
    const { station } = this;
    const awaited = station.state === "await-status-response";
    if (awaited && isStatusReply(reply) && reply.sa === this.#polled && reply.da === station.address) {
      this.#polled = undefined;
      station.owesStatus[reply.sa] = 0;
      station.enter("pass-token");
      station.line.awaitSilence(station.timing.tid1Us);
      station.gap.answered(reply.sa, stationTypeOf(reply));
    } else if (station.state !== "check-token-pass" || (reply.type !== "SC" && reply.da === station.address)) {
      station.lateReply(reply);
    }
  }

  onSilence(): void {
    const { station } = this;
    if (station.state === "await-status-response") {
      station.owesStatus[this.#polled as number] = 1;
      this.#polled = undefined;
      station.enter("pass-token");
    } else if (station.state === "check-token-pass") {
      station.enter("pass-token");
      if (this.#attempts < TOKEN_ATTEMPTS) {
        station.counters.tokenRetries++;
      } else {
        this.#attempts = 0;
        station.ring.remove(station.ring.nextStation);
      }
    }
    this.#sendToken();
  }

  #pollFor(da: number): Uint8Array {
    this.#polls[da] ??= encodeFrame({ da, sa: this.station.address, fc: requestCode("status", "low") });
    return this.#polls[da];
  }

  #sendToken(): void {
    const { station } = this;
    const { nextStation } = station.ring;
    // An event's listener may have stopped the master.
    if (station.state !== "pass-token" && station.state !== "claim-token") return;
    if (station.leaving && nextStation === station.address) {
      station.handover.idle();
      return;
    }
    if (this.#token[1] !== nextStation) this.#token = encodeToken(nextStation, station.address);
    this.#attempts++;
    station.line.send(this.#token);
  }
}
