import { checkInteger, ProfibusError } from "../../errors.js";
import type { Clock } from "../../phl/clock.js";
import { MAX_ADDRESS } from "../frame-format.js";
import { type BusParameters, type Timing, timingOf } from "../parameters.js";
import type { StationOptions } from "../replier.js";
import { Gap } from "./gap.js";
import { Line } from "./line.js";
import type { Reply } from "./reply.js";
import { Ring } from "./ring.js";
import { type LeaveReason, MasterCounters, type MasterEvent, type MasterState } from "./states.js";

export interface FdlMasterOptions extends StationOptions {
  readonly parameters: BusParameters;
  readonly onEvent?: ((event: MasterEvent) => void) | undefined;
  /** The token has arrived, and the visit's first cycle has not been chosen yet. */
  readonly onToken?: ((nowUs: number) => void) | undefined;
  readonly onState?: ((from: MasterState, to: MasterState) => void) | undefined;
  /** In place of TTO. It must differ from master to master, and outlast a slot and the longest guard time. */
  readonly tokenTimeoutUs?: number | undefined;
  /** Masters that belong in the ring. One that is missing from the GAP is polled without a pause, whatever G says. */
  readonly expected?: readonly number[] | undefined;
  /** How many calls may wait at each priority; 256 by default. */
  readonly queueLimit?: number | undefined;
}

/** Where one group of states hands over to another. */
export interface Handover {
  useToken(): void;
  passToken(pollGap: boolean): void;
  /** Without the token, still in the ring. */
  idle(): void;
  /** Out of the ring, to learn it afresh. */
  listen(reason: LeaveReason): void;
  duplicateAddress(): void;
}

/** What all states of a master share. */
export class Station {
  state: MasterState = "offline";
  inRing = false;
  /** Set while the master is leaving in good order: it starts no more cycles. */
  leaving = false;
  readonly address: number;
  readonly clock: Clock;
  parameters: BusParameters;
  timing: Timing;
  readonly counters = new MasterCounters();
  readonly line: Line;
  readonly ring: Ring;
  gap: Gap;
  /** Set for a station whose last FDL status request went unanswered: the answer may still come. */
  readonly owesStatus = new Uint8Array(MAX_ADDRESS + 1);
  #reportedMasters = "";

  constructor(
    readonly options: FdlMasterOptions,
    readonly handover: Handover,
    onSilence: () => void,
  ) {
    const { address, clock, parameters, phy } = options;
    this.address = checkInteger("the station address", address, 0, MAX_ADDRESS);
    this.clock = clock;
    this.parameters = parameters;
    this.timing = this.#timingOf(parameters);
    this.line = new Line(phy, clock, onSilence);
    this.ring = new Ring(address, () => this.#reportRing());
    this.gap = this.#newGap();
  }

  /** Takes on another ring's parameters. */
  setParameters(parameters: BusParameters): void {
    this.timing = this.#timingOf(parameters);
    this.parameters = parameters;
    this.gap = this.#newGap();
  }

  get masters(): number[] {
    const { others } = this.ring;
    return this.inRing ? [...others, this.address].sort((a, b) => a - b) : [...others];
  }

  enter(state: MasterState): void {
    const from = this.state;
    this.state = state;
    if (from !== state) this.options.onState?.(from, state);
  }

  emit(event: MasterEvent): void {
    this.options.onEvent?.(event);
  }

  joinRing(): void {
    this.inRing = true;
    this.gap.restart();
    this.emit({ type: "joined" });
    this.#reportRing();
  }

  leaveRing(reason: LeaveReason): void {
    const was = this.inRing;
    this.inRing = false;
    this.ring.clear();
    if (was) this.emit({ type: "left", reason });
  }

  /** Counts a reply that answers no open request. */
  lateReply(reply: Reply): void {
    const from = reply.type === "SC" ? undefined : reply.sa;
    if (from !== undefined) this.owesStatus[from] = 0;
    this.counters.lateReplies++;
    this.emit({ type: "late-reply", from });
  }

  #timingOf(parameters: BusParameters): Timing {
    const { address } = this;
    if (address > parameters.hsa) {
      const message = `master address ${address} is above hsa ${parameters.hsa}: raise hsa, or use a lower address`;
      throw new ProfibusError("invalid-parameters", message);
    }
    const timing = timingOf(parameters, address);
    // No spread: V8 gives such copies shapes of their own, and the timing is read at every frame.
    return Object.assign(timing, { tokenTimeoutUs: this.options.tokenTimeoutUs ?? timing.tokenTimeoutUs });
  }

  #newGap(): Gap {
    return new Gap(this.address, this.ring, this.parameters, this.timing.gapPauseUs, this.options.expected ?? []);
  }

  #reportRing(): void {
    if (!this.inRing) {
      this.#reportedMasters = "";
      return;
    }
    const { masters } = this;
    if (masters.join() === this.#reportedMasters) return;
    this.#reportedMasters = masters.join();
    this.emit({ type: "ring", masters });
  }
}
