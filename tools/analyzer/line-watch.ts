import { isDataFrame, serviceOf, stationTypeOf } from "../../src/fdl/function-code.js";
import type { SeenBroken, SeenFrame } from "./exchanges.js";
import type { Findings } from "./findings.js";

/** A lone E5 can also be noise, so it takes this many second ones. */
const SECOND_ACKNOWLEDGEMENTS = 3;
/** Two stations on one address garble about this share of their replies. */
const GARBLED_SHARE = 0.7;
/** Noise comes in bursts, so even on a clean line no reply is thought safer than this. */
const LEAST_RISK = 0.01;
/** A shared address must explain the broken replies this much better than the line's noise does. */
const CONVINCING = Math.log(1e6);
const NOISY = { share: 0.001, least: 6 };
/** More than the two half frames with which a capture may start and end. */
const UNREADABLE_BYTES = 512;

/** The frames with which an address takes its turn. Two stations that share it send those at the same time. */
class Turns {
  /** Of the last good one. */
  length = 0;
  /** The logarithm of the odds, over the recent turns, for a shared address against noise. */
  suspicion = 0;
  /** Their share of the masters' bytes and faults, which says nothing about the line when they are in doubt. */
  bytes = 0;
  faults = 0;

  constructor(
    readonly address: number,
    readonly evidence: string,
  ) {}
}

class Replies extends Turns {
  seconds = 0;
  /** How often the address went from answering as a slave to sending as a master. */
  roleChanges = 0;
  saidSlave = false;
}

/** Looks for faults of the line itself: noise, a wrong bit rate, and two stations that share an address. */
export class LineWatch {
  frames = 0;
  brokenFrames = 0;
  /** The line's noise is measured on the masters' frames, which a shared address does not garble. */
  #masterBytes = 0;
  #masterFaults = 0;
  /** One damaged frame may be reported in several pieces. */
  #disturbed = false;
  #disturbances = 0;
  #noisy = false;
  #unreadableBytes = 0;
  readonly #replies = Array.from(
    { length: 128 },
    (_, address) => new Replies(address, "its replies are garbled while the requests are not"),
  );
  readonly #visits = Array.from(
    { length: 128 },
    (_, address) => new Turns(address, "the line is garbled whenever it gets the token"),
  );
  /** Of the master that has just been sent the token. */
  #visit: Turns | undefined;

  constructor(private readonly findings: Findings) {}

  frame(seen: SeenFrame): void {
    const { frame, from, kind, unanswered } = seen;
    this.frames++;
    this.#disturbed = false;
    if (frame.type !== "SC") this.#unreadableBytes = 0;
    if (unanswered !== undefined) this.#weigh(this.#replies[unanswered.da] as Replies, false, 0);
    const visit = this.#visit;
    this.#visit = frame.type === "SD4" && frame.da !== frame.sa ? this.#visits[frame.da] : undefined;
    if (visit !== undefined && visit.address === from && kind !== "reply") {
      visit.length = frame.length;
      visit.bytes += frame.length;
      this.#weigh(visit, false, 0);
    }
    if (from === undefined) return;
    const replies = this.#replies[from] as Replies;
    if (kind === "reply") {
      replies.length = frame.length;
      this.#weigh(replies, false, 0);
      if (seen.request?.sa === from) this.#duplicate(from, "a master that asks its own address gets a reply");
      if (seen.service === "FDL status" && isDataFrame(frame)) replies.saidSlave = stationTypeOf(frame) === "slave";
      if (seen.remark === "second" && (frame.type !== "SC" || ++replies.seconds >= SECOND_ACKNOWLEDGEMENTS)) {
        this.#duplicate(from, "one request gets two replies");
      }
      return;
    }
    this.#masterBytes += frame.length;
    if (replies.saidSlave && ++replies.roleChanges >= 2) this.#duplicate(from, "one is a master and one a slave");
    replies.saidSlave = false;
  }

  broken({ request, bytes }: SeenBroken): void {
    this.brokenFrames++;
    if (request !== undefined) this.#weigh(this.#replies[request.da] as Replies, true, bytes.length);
    if (this.#visit !== undefined) {
      this.#weigh(this.#visit, true, bytes.length);
      this.#visit.faults++;
      this.#visit = undefined;
    }
    if (!this.#disturbed) {
      this.#disturbances++;
      // After a poll of an address that has never answered, it is more likely the master's next frame.
      const empty = request !== undefined && serviceOf(request) === "status" && this.#replies[request.da]?.length === 0;
      if (request === undefined || empty) this.#masterFaults++;
    }
    this.#disturbed = true;
    this.#unreadableBytes += bytes.length;
    if (this.#unreadableBytes > UNREADABLE_BYTES) {
      this.#unreadableBytes = 0;
      const remedy = "check the bit rate, and that A and B are not swapped";
      this.findings.condition("unreadable", undefined, `bytes arrive that make no frames: ${remedy}`);
    }
    if (
      !this.#noisy &&
      this.#masterFaults > 0 &&
      this.#disturbances > Math.max(NOISY.least, this.frames * NOISY.share)
    ) {
      this.#noisy = true;
      const remedy = "check termination, shielding and stubs";
      this.findings.condition("noise", undefined, `more than one frame in a thousand is broken: ${remedy}`);
    }
  }

  /** Adds one turn's outcome to the evidence against an address (a cumulative sum test). */
  #weigh(turns: Turns, garbled: boolean, length: number): void {
    if (!garbled && turns.suspicion === 0) return;
    const faultsPerByte = (this.#masterFaults - turns.faults + 0.5) / (this.#masterBytes - turns.bytes);
    const risk = Math.min(GARBLED_SHARE, Math.max(LEAST_RISK, faultsPerByte * Math.max(length, turns.length)));
    const odds = garbled ? GARBLED_SHARE / risk : (1 - GARBLED_SHARE) / (1 - risk);
    turns.suspicion = Math.max(0, turns.suspicion + Math.log(odds));
    if (turns.suspicion < CONVINCING) return;
    turns.suspicion = 0;
    this.#duplicate(turns.address, `${turns.evidence} (or its own cable is faulty)`);
  }

  #duplicate(address: number, evidence: string): void {
    this.findings.condition("duplicate-address", address, `two stations use address ${address}: ${evidence}`);
  }
}
