import type { Call, CallResult, Outcome } from "../../fdl/call.js";
import { NO_DATA } from "../../fdl/frame-format.js";
import type { Clock } from "../../phl/clock.js";
import { countBytes } from "../bytes.js";
import type { Emit } from "../callbacks.js";
import { describeConfig } from "../config.js";
import { FRESH_UNTIL, MailboxReader } from "../mailbox.js";
import type { LinkPlan } from "../master-plan.js";
import { Sap } from "../sap.js";
import { encodeSetParameters } from "../set-parameters.js";
import type { DpMode } from "../settings.js";
import type { DpMasterEvents, SlaveStatus } from "./events.js";
import { LinkReport } from "./link-report.js";
import { judge, lockedBy } from "./verdict.js";

/** The request that a link sends next, and the slave's SAP for it. */
const STEP_SAPS = {
  /** Is it there, and free? */
  probe: Sap.diagnosis,
  parameters: Sap.setParameters,
  config: Sap.checkConfig,
  /** Is it ready? Also what follows a reply that announces a diagnosis. */
  check: Sap.diagnosis,
  exchange: undefined,
  /** After a configuration fault, for the message. */
  compare: Sap.getConfig,
  /** On the way to Stop: safe outputs, then the release. */
  last: undefined,
  unlock: Sap.setParameters,
} as const;
type Step = keyof typeof STEP_SAPS | "stopped";

/** A slave that refuses will refuse again, so it is asked at leisure. */
const FAULT_PAUSE_US = 500_000;
/** A slave may take this long to get ready before that is worth a report. */
const START_UP_US = 1_000_000;
const MAX_QUIET_RESTARTS = 3;

/** What a link needs of its master. */
export interface LinkOwner {
  readonly address: number;
  readonly retries: number;
  readonly clock: Clock;
  readonly emit: Emit<DpMasterEvents>;
  resetFrameCount(address: number): void;
}

/** The master's state machine for one slave. It sends one request a cycle. */
export class Link {
  readonly report: LinkReport;
  /** The earliest time for the next request. */
  dueUs = 0;
  /** How often in a row it was found missing. */
  misses = 0;
  /** Its turns without an answer, while it is still owed the retries that were put off. */
  doubts = 0;
  /** The `mark` with which the last completed exchange began. */
  exchangedMark = 0;
  #step: Step;
  #mode: DpMode;
  #awaited = false;
  /** The request is to be sent again as it is, since a bridge knows a repeat by its bytes. */
  #repeating = false;
  #retriesPutOff = false;
  #askedAtUs = 0;
  #answeredAtUs = 0;
  #askedMark = 0;
  #configuredAtUs = 0;
  #restarts = 0;
  /** Inputs that came with the news of a diagnosis, which may yet say that they are not valid. */
  #unconfirmed: { readonly data: Uint8Array; readonly timeUs: number } | undefined;
  #frozenAtUs: number | undefined;
  #unfreezing = false;
  #recheck = false;
  readonly #outputs: MailboxReader;
  readonly #safeOutputs: Uint8Array;
  readonly #call: { -readonly [Key in keyof Call]: Call[Key] };

  constructor(
    readonly plan: LinkPlan,
    mode: DpMode,
    private readonly owner: LinkOwner,
  ) {
    this.#mode = mode;
    this.#step = mode === "stop" ? "stopped" : "probe";
    this.report = new LinkReport(plan, mode === "stop" ? "stopped" : "starting", owner.emit);
    this.#outputs = new MailboxReader(plan.memory.sent);
    this.#safeOutputs = plan.failSafe ? NO_DATA : new Uint8Array(plan.outputBytes);
    this.#call = {
      service: "srd",
      priority: "high",
      to: plan.address,
      dsap: undefined,
      ssap: undefined,
      data: NO_DATA,
      done: (outcome) => this.#done(outcome),
    };
  }

  get stopped(): boolean {
    return this.#step === "stopped";
  }

  /** Whether it is past start-up, or on its way out. */
  get running(): boolean {
    return this.#step !== "probe" && this.#step !== "stopped";
  }

  /** Called between requests. */
  setMode(mode: DpMode): void {
    const before = this.#mode;
    if (mode === before) return;
    this.#mode = mode;
    if (this.#step === "exchange" || mode === "stop") this.#repeating = false;
    if (before === "stop") this.#restart("starting", "");
    else if (mode !== "stop") return;
    else if (this.report.state === "data-exchange") this.#step = "last";
    else if (this.running) this.#step = "unlock";
    else this.#restart("stopped", "");
  }

  /** Outputs written so far become zeros. */
  discardOutputs(): void {
    this.#outputs.read();
    this.#outputs.discard();
    if (this.#step === "exchange") this.#repeating = false;
  }

  /** Frozen inputs are as old as the command, however often they are read. */
  freeze(atUs: number): void {
    this.#frozenAtUs = atUs;
    this.#unfreezing = false;
  }

  /** Nobody acknowledges the command, so the inputs count as frozen until a diagnosis says otherwise. */
  unfreeze(): void {
    if (this.#frozenAtUs === undefined) return;
    this.#unfreezing = this.#recheck = true;
    this.#unconfirmed = undefined;
  }

  /** Has the diagnosis fetched after the next exchange, as if the slave had announced one. */
  recheck(): void {
    this.#recheck = true;
  }

  /** A diagnosis that the cycle did not see may have said that the inputs held back are not valid. */
  dropUnconfirmed(): void {
    this.#unconfirmed = undefined;
  }

  /** The master cannot reach the bus. */
  lose(message: string): void {
    this.#awaited = false;
    if (!this.stopped) this.#restart("missing", message);
  }

  /** Retries that were put off lapse with the slave's watchdog. */
  expireDoubts(nowUs: number): void {
    if (this.doubts > 0 && nowUs - this.#answeredAtUs > this.plan.lostAfterUs) this.#missing();
  }

  /** The next request. It is not `stopped`, and its time has come. In a hurry, retries are left to later turns. */
  next(nowUs: number, mark: number, hurry: boolean): Call {
    const call = this.#call;
    this.#retriesPutOff = hurry && this.running && this.plan.repeatForUs === 0;
    call.retries = hurry || this.plan.repeatForUs > 0 ? 0 : undefined;
    if (this.doubts > 0) this.report.counters.retries++;
    this.#awaited = true;
    this.dueUs = nowUs + this.plan.minIntervalUs;
    if (this.#repeating) return call;
    this.#askedAtUs = nowUs;
    this.#askedMark = mark;
    if (this.#step === "exchange") {
      call.dsap = call.ssap = undefined;
      call.data = this.#mode === "operate" ? this.#currentOutputs(nowUs) : this.#safeOutputs;
    } else {
      call.dsap = STEP_SAPS[this.#step as keyof typeof STEP_SAPS];
      call.ssap = call.dsap === undefined ? undefined : Sap.master;
      call.data = this.#stepData();
    }
    return call;
  }

  #currentOutputs(nowUs: number): Uint8Array {
    const { bytes, stamps } = this.#outputs.read();
    if (nowUs >= (stamps[FRESH_UNTIL] as number)) this.#outputs.discard();
    return bytes;
  }

  #stepData(): Uint8Array {
    const { parameters, config } = this.plan;
    if (this.#step === "parameters") return encodeSetParameters(parameters);
    if (this.#step === "unlock") return encodeSetParameters({ ...parameters, lock: false, unlock: true });
    return this.#step === "config" ? config : this.#step === "last" ? this.#safeOutputs : NO_DATA;
  }

  #done(outcome: Outcome): void {
    if (!this.#awaited || outcome.status === "not-sent") return;
    this.#awaited = this.#repeating = false;
    if (outcome.attempts > 1) {
      this.report.counters.retries += outcome.attempts - 1;
      this.dueUs = this.owner.clock.now() + this.plan.minIntervalUs;
    }
    if (outcome.status === "no-reply") {
      this.#unanswered();
      return;
    }
    this.misses = this.doubts = 0;
    this.#answeredAtUs = this.#askedAtUs;
    if (this.#step === "exchange") this.#exchanged(outcome);
    else this.#answered(outcome);
  }

  #unanswered(): void {
    this.#repeating = this.owner.clock.now() - this.#askedAtUs < this.plan.repeatForUs;
    if (this.#repeating) return;
    // A diagnosis that is asked for anew need not say what the lost one said of these inputs.
    this.#unconfirmed = undefined;
    if (!this.#retriesPutOff || ++this.doubts > this.owner.retries) this.#missing();
  }

  #missing(): void {
    this.misses++;
    this.#restart("missing", "it does not answer: check its address, power and cable, and the bit rate");
  }

  #exchanged({ status, data, urgent }: CallResult): void {
    const { inputBytes } = this.plan;
    if (status !== "ok") {
      this.#startOver("it has left data exchange: it restarted, or its watchdog ran out");
      return;
    }
    // A slave without inputs sends a filler byte when it has a diagnosis to announce.
    const inputs = inputBytes === 0 ? NO_DATA : data;
    if (inputs.length !== inputBytes) {
      const sent = countBytes(data.length, "input");
      this.#refused("invalid-reply", `it sent ${sent}, not the ${inputBytes} of its configuration`);
      return;
    }
    this.report.counters.exchanges++;
    const timeUs = this.#askedAtUs;
    if (urgent || this.#recheck) {
      this.#recheck = false;
      this.#unconfirmed = { data: inputs, timeUs };
      this.#step = "check";
    } else {
      this.#deliver(inputs, timeUs);
    }
  }

  #deliver(inputs: Uint8Array, timeUs: number): void {
    this.#restarts = 0;
    this.exchangedMark = this.#askedMark;
    this.report.setInputs(inputs, Math.min(timeUs, this.#frozenAtUs ?? timeUs));
  }

  #answered({ status, data }: CallResult): void {
    switch (this.#step) {
      case "probe":
      case "check":
        this.#diagnosed(status === "ok" ? data : NO_DATA);
        break;
      // An acknowledgement confirms receipt only. Whatever the slave objects to shows in its diagnosis.
      case "parameters":
        this.#step = "config";
        break;
      case "config":
        this.#configuredAtUs = this.#askedAtUs;
        this.#step = "check";
        break;
      case "compare": {
        const own = status === "ok" ? `its own is ${describeConfig(data)}` : "it does not tell its own";
        this.#refused("config-fault", `it refused the configuration ${describeConfig(this.plan.config)}; ${own}`);
        break;
      }
      case "last":
        this.#step = "unlock";
        break;
      default:
        this.#restart("stopped", "");
    }
  }

  #diagnosed(bytes: Uint8Array): void {
    const { report } = this;
    const diagnosis = report.takeDiagnosis(bytes);
    if (diagnosis === undefined) {
      this.#refused("invalid-reply", "it answered Slave_Diag without a diagnosis: is it a DP slave?");
      return;
    }
    if (this.#step === "probe") {
      const locked = lockedBy(diagnosis, this.owner.address);
      if (locked !== undefined) this.#refused(locked.state, locked.message);
      else this.#step = "parameters";
      if (report.state === "missing") report.setState("starting");
      return;
    }
    const { state, message } = judge(diagnosis, this.plan, this.owner.address);
    const unconfirmed = this.#unconfirmed;
    this.#unconfirmed = undefined;
    if (state === "data-exchange") {
      if (this.#unfreezing && !diagnosis.flags.includes("frozen")) this.#frozenAtUs = undefined;
      this.#step = "exchange";
      if (unconfirmed !== undefined) this.#deliver(unconfirmed.data, unconfirmed.timeUs);
      report.takeAlarms(diagnosis);
    } else if (state === "not-ready") {
      const starting = report.state === "starting" && this.#askedAtUs - this.#configuredAtUs < START_UP_US;
      if (!starting) report.setState(state, message);
    } else if (state === "config-fault") this.#step = "compare";
    else if (state === "starting") this.#startOver(message);
    else this.#refused(state, message);
  }

  #startOver(message: string): void {
    if (++this.#restarts <= MAX_QUIET_RESTARTS) this.#restart("starting", message);
    else this.#refused("parameter-fault", "it never keeps its parameters: check them, and try a longer watchdog");
  }

  #refused(state: SlaveStatus, message: string): void {
    this.dueUs = Math.max(this.dueUs, this.owner.clock.now() + FAULT_PAUSE_US);
    this.#restart(state, message);
  }

  #restart(state: SlaveStatus, message: string): void {
    const stopping = this.#mode === "stop";
    this.#step = stopping ? "stopped" : "probe";
    this.#repeating = this.#unfreezing = false;
    this.doubts = 0;
    this.#unconfirmed = this.#frozenAtUs = undefined;
    this.owner.resetFrameCount(this.plan.address);
    this.report.setState(stopping ? "stopped" : state, stopping ? "" : message);
  }
}
