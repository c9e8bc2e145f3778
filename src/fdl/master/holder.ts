import type { Call } from "../call.js";
import { encodeFrame } from "../encode.js";
import { NO_DATA, SD1_LENGTH } from "../frame-format.js";
import { FRAME_COUNT_VALID, requestCode } from "../function-code.js";
import { FrameCount } from "./frame-count.js";
import { answers, isStatusReply, outcomeOf, type Reply } from "./reply.js";
import type { Scheduler } from "./scheduler.js";
import type { Station } from "./station.js";

/** The shortest TTO is six slots, and the others must not lose the token over a guard time. */
const LONGEST_GUARD_SLOTS = 4;

/** The states that run message cycles: `use-token`, `await-data-response` and `check-access-time`. */
export class Holder {
  readonly frameCount = new FrameCount();
  /** The token is kept, and queued calls are sent whatever the time. */
  held = false;
  #lastTokenUs = 0;
  #holdUntilUs = 0;
  #firstCycle = false;
  /** The token is held and there is nothing to send, so no silence is awaited. */
  #resting = false;
  // The cycle in progress.
  #call: Call | undefined;
  #request = NO_DATA;
  #countBits = 0;
  #attempts = 0;
  #retriesLeft = 0;
  /** Attempts for which nothing at all was heard: each may still get its reply. */
  #repliesOwed = 0;

  constructor(
    private readonly station: Station,
    private readonly scheduler: Scheduler,
  ) {}

  /** The token has arrived. */
  begin(): void {
    const { station } = this;
    const nowUs = station.clock.now();
    // A newcomer has not measured a rotation yet, and the others may have used all of its time.
    const shared = !station.inRing && station.ring.nextStation !== station.address;
    this.#holdUntilUs = shared ? nowUs : (station.inRing ? this.#lastTokenUs : nowUs) + station.timing.targetRotationUs;
    this.#lastTokenUs = nowUs;
    this.#firstCycle = true;
    this.#resting = false;
    this.scheduler.beginVisit();
    station.counters.tokens++;
    station.enter("use-token");
    station.line.awaitSilence(station.timing.tid1Us);
    if (!station.inRing) station.joinRing();
    station.options.onToken?.(nowUs);
  }

  /** There may be something new to do with a token that is being held. */
  wake(): void {
    if (!this.#resting) return;
    this.#resting = false;
    this.station.line.awaitSilence(this.station.timing.tid1Us);
  }

  /** The token is gone. A retry never outlives the visit, since the responder remembers only its last initiator. */
  abandon(): void {
    this.#resting = false;
    if (this.#call !== undefined) this.#settle(this.#call, undefined);
  }

  onSilence(): void {
    const call = this.#call;
    if (call === undefined) {
      this.#startCycle();
    } else if (this.station.state === "await-data-response") {
      this.#onTimeout(call);
    } else {
      this.station.counters.retries++;
      this.#transmit();
    }
  }

  onSent(): void {
    const { station } = this;
    const call = this.#call;
    if (call === undefined) return;
    if (call.service === "sdn") {
      this.#endCycle(call, undefined, call.idleAfterUs ?? station.timing.tid2Us);
    } else {
      station.enter("await-data-response");
      station.line.awaitSilence(station.timing.slotUs);
    }
  }

  /** A frame's worth of bytes was probably the reply. After fewer, which may be noise, a late one can still come. */
  onBroken(length: number): void {
    if (length >= SD1_LENGTH) this.#countOffReply();
  }

  onReply(reply: Reply): void {
    const { station } = this;
    const call = this.#call;
    const source = call?.source ?? station.address;
    if (call === undefined || !answers(reply, call, source)) {
      // The responder has served somebody else since, and would execute a retry as a new request.
      if (reply.type !== "SC" && reply.sa === call?.to && reply.da !== source) this.#retriesLeft = 0;
      station.lateReply(reply);
    } else if (call.service !== "status" && station.owesStatus[call.to] === 1 && isStatusReply(reply)) {
      station.lateReply(reply);
    } else if (station.state !== "await-data-response") {
      this.#countOffReply();
      station.lateReply(reply);
    } else {
      const { slotUs, guardUs, tid1Us } = station.timing;
      // This may answer an earlier attempt. The last one's reply then follows as far behind as the attempts were apart.
      if (this.#repliesOwed > 1 && guardUs > 0) {
        this.#guard(Math.min(LONGEST_GUARD_SLOTS * slotUs, 1.5 * (slotUs + guardUs)));
      }
      this.#endCycle(call, reply, tid1Us);
    }
  }

  #countOffReply(): void {
    if (this.#repliesOwed > 0) this.#repliesOwed--;
  }

  #startCycle(): void {
    const { station, scheduler } = this;
    const nowUs = station.clock.now();
    const { state } = station;
    scheduler.dropExpired(nowUs);
    if (station.state !== state) return;
    const inTime = nowUs < this.#holdUntilUs && !station.leaving;
    const gapDue = inTime && station.gap.due(nowUs);
    let call: Call | undefined;
    if (station.leaving) call = undefined;
    else if (this.held) call = scheduler.nextQueued();
    else if (inTime) call = scheduler.next(gapDue);
    else if (this.#firstCycle) call = scheduler.nextUrgent();
    this.#firstCycle = false;
    // A poll source may have stopped the master.
    if (station.state !== state) return;
    if (call !== undefined) this.#send(call);
    else if (this.held && !station.leaving) this.#resting = true;
    else station.handover.passToken(gapDue);
  }

  #send(call: Call): void {
    const { station } = this;
    const { service, to: da, source: sa = station.address, dsap, ssap, data } = call;
    this.#countBits = service === "srd" || service === "sda" ? this.frameCount.bits(sa, da) : 0;
    // Only with FCV can the responder tell a retry from a new request.
    this.#retriesLeft = this.#countBits & FRAME_COUNT_VALID ? (call.retries ?? station.parameters.retries) : 0;
    this.#request = encodeFrame({
      da,
      sa,
      fc: requestCode(service, call.priority) | this.#countBits,
      dsap,
      ssap,
      data,
    });
    this.#call = call;
    this.#attempts = this.#repliesOwed = 0;
    station.counters.requests++;
    station.enter("use-token");
    this.#transmit();
  }

  #transmit(): void {
    this.#attempts++;
    this.#repliesOwed++;
    this.station.line.send(this.#request);
  }

  #onTimeout(call: Call): void {
    const { station } = this;
    // A status reply says whom it is from, so a scan need not wait for each one that might be late.
    if (call.service === "status") station.owesStatus[call.to] = 1;
    else if (this.#repliesOwed > 0) this.#guard(station.timing.guardUs);
    if (this.#retriesLeft-- > 0) {
      station.enter("use-token");
      station.line.awaitSilence(station.timing.tid1Us);
    } else {
      this.#endCycle(call, undefined, station.timing.tid1Us);
    }
  }

  #guard(us: number): void {
    this.station.line.holdOffUntil(this.station.clock.now() + us);
  }

  #endCycle(call: Call, reply: Reply | undefined, idleUs: number): void {
    this.station.enter("check-access-time");
    this.station.line.awaitSilence(idleUs);
    this.#settle(call, reply);
  }

  #settle(call: Call, reply: Reply | undefined): void {
    const { station, frameCount } = this;
    this.#call = undefined;
    if (reply !== undefined) station.owesStatus[call.to] = 0;
    else if (call.service !== "sdn") station.counters.noReplies++;
    if (this.#countBits !== 0) {
      if (reply === undefined) frameCount.reset(call.to);
      else frameCount.completed(call.source ?? station.address, call.to, this.#countBits);
    }
    call.done(outcomeOf(call, reply, this.#attempts));
  }
}
