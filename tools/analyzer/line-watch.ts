import { isDataFrame, stationTypeOf } from "../../src/fdl/function-code.js";
import type { SeenBroken, SeenFrame } from "./exchanges.js";
import type { Findings } from "./findings.js";

/** One oddity may be chance. */
const ENOUGH = 3;
/** A station's replies are suspect when they break this many times more often, byte for byte, than other frames. */
const SUSPECT_RATIO = 5;
const NOISY_SHARE = 0.001;
/** More than the two half frames with which a capture may start and end. */
const UNREADABLE_BYTES = 512;

class Replies {
  /** Requests to the address, whatever came of them. */
  count = 0;
  bytes = 0;
  broken = 0;
  seconds = 0;
  /** How often the address went from answering as a slave to sending as a master. */
  roleChanges = 0;
  saidSlave = false;
}

/** Looks for faults of the line itself: noise, a wrong bit rate, and two stations that share an address. */
export class LineWatch {
  frames = 0;
  brokenFrames = 0;
  #bytes = 0;
  /** Runs of broken bytes. One damaged frame may be reported in several pieces. */
  #disturbances = 0;
  #disturbed = false;
  #noisy = false;
  #unreadableBytes = 0;
  /** The station whose broken reply is still coming in. */
  #blamed: Replies | undefined;
  readonly #replies = Array.from({ length: 128 }, () => new Replies());

  constructor(private readonly findings: Findings) {}

  frame(seen: SeenFrame): void {
    const { frame, from, kind } = seen;
    this.frames++;
    this.#bytes += frame.length;
    this.#disturbed = false;
    this.#blamed = undefined;
    if (frame.type !== "SC") this.#unreadableBytes = 0;
    if (seen.unanswered !== undefined) (this.#replies[seen.unanswered.da] as Replies).count++;
    if (from === undefined) return;
    const replies = this.#replies[from] as Replies;
    if (kind === "reply") {
      replies.count++;
      replies.bytes += frame.length;
      if (seen.service === "FDL status" && isDataFrame(frame)) replies.saidSlave = stationTypeOf(frame) === "slave";
      // A lone E5 can also be noise.
      if (seen.remark === "second" && (frame.type !== "SC" || ++replies.seconds >= ENOUGH)) {
        this.#duplicate(from, "one request gets two replies");
      }
    } else if (replies.saidSlave) {
      replies.saidSlave = false;
      if (++replies.roleChanges >= 2) this.#duplicate(from, "one is a master and one a slave");
    }
  }

  broken({ from, bytes }: SeenBroken): void {
    this.brokenFrames++;
    this.#bytes += bytes.length;
    if (!this.#disturbed) this.#disturbances++;
    this.#disturbed = true;
    if (from !== undefined) {
      this.#blamed = this.#replies[from] as Replies;
      this.#blamed.count++;
      this.#blamed.broken++;
    }
    if (this.#blamed !== undefined) this.#blamed.bytes += bytes.length;
    this.#unreadableBytes += bytes.length;
    if (this.#unreadableBytes > UNREADABLE_BYTES) {
      this.#unreadableBytes = 0;
      const remedy = "check the bit rate, and that A and B are not swapped";
      this.findings.condition("unreadable", undefined, `bytes arrive that make no frames: ${remedy}`);
    } else if (from !== undefined && this.#standsOut(this.#replies[from] as Replies)) {
      this.#duplicate(from, "its replies are garbled while other frames are not (or its own cable is faulty)");
    } else if (!this.#noisy && this.#disturbances > ENOUGH * 2 && this.#disturbances > this.frames * NOISY_SHARE) {
      this.#noisy = true;
      const remedy = "check termination, shielding and stubs";
      this.findings.condition("noise", undefined, `more than one frame in a thousand is broken: ${remedy}`);
    }
  }

  #standsOut({ count, bytes, broken }: Replies): boolean {
    if (broken < ENOUGH || broken * 4 < count) return false;
    const othersPerByte = (this.#disturbances - broken + 0.5) / (this.#bytes - bytes);
    return broken / bytes > SUSPECT_RATIO * othersPerByte;
  }

  #duplicate(address: number, evidence: string): void {
    this.findings.condition("duplicate-address", address, `two stations use address ${address}: ${evidence}`);
  }
}
