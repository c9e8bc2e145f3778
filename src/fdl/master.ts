import { ProfibusError } from "../errors.js";
import type { Heardback, PhyListener } from "../phl/phy.js";
import type { BrokenReason, Frame } from "../phl/received.js";
import { type Call, checkCall, type PollSource } from "./call.js";
import { isRequest } from "./function-code.js";
import { Holder } from "./master/holder.js";
import { Idle } from "./master/idle.js";
import { Passer } from "./master/passer.js";
import { Scheduler } from "./master/scheduler.js";
import type { LeaveReason, MasterCounters, MasterState } from "./master/states.js";
import { type FdlMasterOptions, Station } from "./master/station.js";
import type { BusParameters } from "./parameters.js";
import { Replier } from "./replier.js";
import type { Responder } from "./responder.js";

export type { LeaveReason, MasterCounters, MasterEvent, MasterState } from "./master/states.js";
export type { FdlMasterOptions };

const QUEUE_LIMIT = 256;
/** A token holder that hears this many frames without getting a word in stops waiting for its turn. */
const MAX_DISTURBANCES = 16;
/** Long noise counts as a frame for each so many bytes, since it may trickle in slowly. */
const NOISE_BYTES = 16;

/** An active station. It runs from construction: it listens, then joins the ring or founds one. */
export class FdlMaster implements PhyListener {
  readonly address: number;
  readonly responder: Responder;
  readonly counters: MasterCounters;
  readonly #station: Station;
  readonly #scheduler: Scheduler;
  readonly #replier: Replier;
  readonly #idle: Idle;
  readonly #holder: Holder;
  readonly #passer: Passer;
  /** Why it may not run: it was stopped, or its address is taken. */
  #halted: ProfibusError | undefined;
  #linkDown: ProfibusError | undefined;
  #timeoutSuspended = false;
  #disturbances = 0;
  #onLeft: (() => void)[] = [];

  constructor(options: FdlMasterOptions) {
    const handover = {
      useToken: () => this.#holder.begin(),
      passToken: (pollGap: boolean) => this.#passer.pass(pollGap),
      idle: () => this.#becomeIdle(),
      listen: (reason: LeaveReason) => this.#listen(reason),
      duplicateAddress: () => this.#onDuplicateAddress(),
    };
    const station = new Station(options, handover, () => this.#onSilence());
    this.#station = station;
    this.address = station.address;
    this.counters = station.counters;
    this.#scheduler = new Scheduler(options.clock, options.queueLimit ?? QUEUE_LIMIT, () => this.whyNoToken());
    this.#replier = new Replier(options, (reply) => station.line.sending || station.line.send(reply));
    this.responder = this.#replier.responder;
    this.#idle = new Idle(station, this.#replier);
    this.#holder = new Holder(station, this.#scheduler);
    this.#passer = new Passer(station);
    options.phy.listen(this);
    this.start();
  }

  get state(): MasterState {
    return this.#station.state;
  }

  /** It has held the token, and has not left the ring since. */
  get inRing(): boolean {
    return this.#station.inRing;
  }

  /** The masters of the ring (LAS), in rising order. */
  get masters(): number[] {
    return this.#station.masters;
  }

  /** Why it is offline, if it is. */
  get offlineCause(): ProfibusError | undefined {
    return this.#halted ?? this.#linkDown;
  }

  /** Switches it on again, after `stop` or a duplicate address. */
  start(): void {
    if (this.#station.leaving) return;
    this.#halted = undefined;
    this.#comeOnline();
  }

  /** Switches it off at once, as a power cut does. */
  stop(): void {
    this.#halted = new ProfibusError("offline", `master ${this.address} has been stopped`);
    this.responder.reset();
    this.#goOffline("stopped", this.#halted);
  }

  /** Fails the waiting calls, finishes the cycle in progress, hands on the token, and stops. */
  leave(done: () => void): void {
    this.#onLeft.push(done);
    this.#station.leaving = true;
    this.#halted ??= new ProfibusError("offline", `master ${this.address} has been stopped`);
    this.#scheduler.failAll(this.#halted);
    if (this.#hasToken()) this.#holder.wake();
    else this.stop();
  }

  /** Queues a message cycle. A call that cannot be queued is done before this returns. */
  request(call: Call): void {
    checkCall(call, this.address);
    const error = this.offlineCause;
    if (error !== undefined) {
      call.done({ status: "not-sent", error });
    } else {
      this.#scheduler.add(call);
      this.#holder.wake();
    }
  }

  /** Takes back a call that has not been started. It is then never done. */
  withdraw(call: Call): boolean {
    return this.#scheduler.withdraw(call);
  }

  /** Adds to the poll list (CSRD). Returns the function that removes the source. */
  addPollSource(source: PollSource): () => void {
    return this.#scheduler.addSource(source);
  }

  /** The next request to this responder, or to any, is a first one (FCV 0). */
  resetFrameCount(address?: number): void {
    this.#holder.frameCount.reset(address);
  }

  /** While held, the token is not passed on and only queued calls are sent. Whoever holds it must send within TTO. */
  holdToken(held: boolean): void {
    this.#holder.held = held;
    this.#holder.wake();
  }

  /** While suspended, silence is not taken for a lost token. */
  suspendTimeout(suspended: boolean): void {
    if (suspended === this.#timeoutSuspended) return;
    this.#timeoutSuspended = suspended;
    if (this.state === "offline" || this.#hasToken()) return;
    this.#station.line.restart();
    this.#awaitTokenTimeout();
  }

  /** It has moved to another ring, and listens again, with that ring's parameters if given. Waiting calls stay queued. */
  rejoin(parameters?: BusParameters): void {
    if (parameters !== undefined) this.#station.setParameters(parameters);
    if (this.state === "offline") return;
    this.#idle.reset();
    this.#replier.drop();
    this.#station.line.restart();
    this.#listen("moved");
    this.responder.reset();
    this.resetFrameCount();
  }

  /** The error for a call that has waited too long, with the likely cause. */
  whyNoToken(): ProfibusError {
    const { address, inRing, ring, counters } = this.#station;
    const cause = inRing
      ? "is in the ring, but the token brings no time for this: use high priority, or a longer target rotation time"
      : ring.others.length > 0
        ? `was not let into the ring of masters ${ring.others.join(", ")}: use an address up to their HSA, ` +
          "and give them a slot time that this adapter can meet"
        : counters.brokenFrames > 0
          ? "hears only broken frames: check the bit rate, the wiring (A and B) and the termination"
          : "got no token: wait longer, or use a lower address or a shorter slot time; a master that passes no token " +
            "must be stopped first";
    return new ProfibusError("timeout", `master ${address} ${cause}`);
  }

  onActivity(): void {
    this.#station.line.activityBegan();
    this.#replier.drop();
  }

  onFrame(frame: Frame): void {
    const station = this.#station;
    station.line.activityEnded();
    if (station.state !== "offline") station.options.onFrame?.(frame);
    if (this.#hasToken()) this.#onFrameWithToken(frame);
    else if (station.state !== "offline") this.#idle.onFrame(frame);
    station.line.arm();
  }

  onBroken(_reason: BrokenReason, { length }: Uint8Array): void {
    const station = this.#station;
    station.line.activityEnded();
    if (station.state !== "offline") station.counters.brokenFrames++;
    // After a token, it may be the successor's first frame; after a claim, another claim. Two tokens are worse than none.
    if (station.state === "check-token-pass" || station.state === "claim-token") {
      this.#becomeIdle();
    } else if (this.#hasToken()) {
      this.#holder.onBroken(length);
      this.#onDisturbance(Math.max(1, Math.floor(length / NOISE_BYTES)));
    }
    station.line.arm();
  }

  onSent(heardback: Heardback): void {
    const station = this.#station;
    station.line.sent();
    this.#disturbances = 0;
    if (station.state === "use-token") this.#holder.onSent();
    else if (station.state === "pass-token" || station.state === "claim-token") this.#passer.onSent(heardback);
    station.line.arm();
  }

  onLink(up: boolean, cause: string): void {
    this.#station.line.activityEnded();
    this.#linkDown = up ? undefined : new ProfibusError("link-down", `the port is down: ${cause}`);
    if (this.#linkDown === undefined) this.#comeOnline();
    else this.#goOffline("link-down", this.#linkDown);
    this.#station.line.arm();
    this.#station.options.onLink?.(up, cause);
  }

  #hasToken(): boolean {
    const { state } = this.#station;
    return state !== "active-idle" && state !== "listen-token" && state !== "offline";
  }

  #runsCycles(): boolean {
    const { state } = this.#station;
    return state === "use-token" || state === "await-data-response" || state === "check-access-time";
  }

  #onFrameWithToken(frame: Frame): void {
    const station = this.#station;
    if (frame.type === "SD4" || (frame.type !== "SC" && isRequest(frame))) {
      if (station.state !== "check-token-pass") station.counters.duplicateTokens++;
      this.#becomeIdle();
      if (station.state !== "offline") this.#idle.onFrame(frame);
      return;
    }
    if (this.#runsCycles()) this.#holder.onReply(frame);
    else this.#passer.onReply(frame);
    this.#onDisturbance(1);
  }

  #onDisturbance(frames: number): void {
    this.#disturbances += frames;
    if (this.#disturbances > MAX_DISTURBANCES && this.#hasToken()) this.#becomeIdle();
  }

  #onSilence(): void {
    if (this.#runsCycles()) this.#holder.onSilence();
    else if (this.#hasToken()) this.#passer.onSilence();
    else this.#passer.claim();
  }

  #comeOnline(): void {
    if (this.state !== "offline" || this.offlineCause !== undefined) return;
    this.#idle.reset();
    this.#station.line.restart();
    this.#loseToken("listen-token");
  }

  #becomeIdle(): void {
    this.#loseToken(this.inRing ? "active-idle" : "listen-token");
  }

  #listen(reason: LeaveReason): void {
    this.#loseToken("listen-token");
    this.#station.leaveRing(reason);
  }

  #loseToken(state: "active-idle" | "listen-token"): void {
    if (this.#station.leaving) {
      this.stop();
      return;
    }
    this.#disturbances = 0;
    this.#station.enter(state);
    this.#awaitTokenTimeout();
    this.#holder.abandon();
  }

  #awaitTokenTimeout(): void {
    const { line, timing } = this.#station;
    line.awaitSilence(this.#timeoutSuspended ? Number.POSITIVE_INFINITY : timing.tokenTimeoutUs);
  }

  #onDuplicateAddress(): void {
    const message = `another station sends with address ${this.address}: choose a free one, or turn echo on if the adapter echoes`;
    this.#halted = new ProfibusError("duplicate-address", message);
    this.#goOffline("duplicate-address", this.#halted);
    this.#station.emit({ type: "duplicate-address" });
  }

  #goOffline(reason: LeaveReason, error: ProfibusError): void {
    const station = this.#station;
    station.enter("offline");
    station.line.cancel();
    station.leaving = false;
    this.#replier.drop();
    this.#holder.abandon();
    this.resetFrameCount();
    this.#scheduler.failAll(error);
    station.leaveRing(reason);
    for (const done of this.#onLeft.splice(0)) done();
  }
}
