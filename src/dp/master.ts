import { ProfibusError } from "../errors.js";
import type { Call } from "../fdl/call.js";
import { BROADCAST } from "../fdl/frame-format.js";
import { FdlMaster, type FdlMasterOptions } from "../fdl/master.js";
import { patienceUs } from "../fdl/parameters.js";
import type { Clock, Timer } from "../phl/clock.js";
import type { Phy } from "../phl/phy.js";
import { didYouMean } from "../text/nearest.js";
import type { Emit, Settle } from "./callbacks.js";
import { addresses, encodeGlobalControl, type GlobalControl } from "./global-control.js";
import { Acyclic } from "./master/acyclic.js";
import type { Errand, Request } from "./master/errands.js";
import type { DpMasterEvents, DpStatistics } from "./master/events.js";
import { Link } from "./master/link.js";
import type { LinkReport } from "./master/link-report.js";
import { PollList } from "./master/poll-list.js";
import type { MasterPlan } from "./master-plan.js";
import { Sap } from "./sap.js";
import type { DpMode } from "./settings.js";

export interface DpMasterOptions {
  readonly phy: Phy;
  readonly clock: Clock;
  readonly plan: MasterPlan;
  readonly onEvent?: Emit<DpMasterEvents> | undefined;
  /** How long ago the application last showed that it is alive. */
  readonly applicationSilenceUs?: (() => number) | undefined;
  /** Further options for the FDL master beneath. */
  readonly station?: Partial<FdlMasterOptions> | undefined;
}

export type SyncFreeze = Omit<GlobalControl, "clear">;

/** Nobody acknowledges Global_Control, so the mode is announced again this often. */
const ANNOUNCEMENT_PERIOD_US = 500_000;
const LONGEST_SUPERVISION_PERIOD_US = 50_000;

interface Waiter {
  readonly mark: number;
  readonly settle: Settle<void>;
}

/** A DP master. It runs from construction. Each pass is the mode's announcement, a cycle, and one acyclic request. */
export class DpMaster {
  readonly fdl: FdlMaster;
  /** Services outside the cycle. */
  readonly acyclic: Acyclic;
  readonly #plan: MasterPlan;
  readonly #clock: Clock;
  readonly #emit: Emit<DpMasterEvents>;
  readonly #links: readonly Link[];
  readonly #pollList: PollList;
  readonly #supervision: Timer;
  #requestedMode: DpMode;
  /** The requested mode, except that a silent application turns Operate into Clear. */
  #mode: DpMode;
  #linksMode: DpMode;
  #applicationSilent = false;
  #left = false;
  #phase: "announce" | "cycle" | "end" = "announce";
  #nextAnnouncementUs: number;
  #lastTurnUs: number;
  /** Rises with each waiter, to tell the exchanges that began after it. */
  #mark = 0;
  #waiters: Waiter[] = [];
  #stopping: { readonly deadlineUs: number; readonly done: () => void } | undefined;

  constructor(private readonly options: DpMasterOptions) {
    const { phy, clock, plan, station = {}, onEvent: emit = () => {} } = options;
    this.#plan = plan;
    this.#clock = clock;
    this.#emit = emit;
    this.#requestedMode = this.#mode = this.#linksMode = plan.mode;
    this.#lastTurnUs = clock.now();
    this.#nextAnnouncementUs = plan.mode === "stop" ? Number.POSITIVE_INFINITY : 0;
    const resetFrameCount = (to: number): void => this.fdl.resetFrameCount(to);
    const owner = { address: plan.address, retries: plan.bus.retries, clock, emit, resetFrameCount };
    this.#links = plan.slaves.map((slave) => new Link(slave, plan.mode, owner));
    this.#pollList = new PollList(this.#links, plan);
    this.fdl = new FdlMaster({
      ...station,
      phy,
      clock,
      address: plan.address,
      parameters: plan.bus,
      onEvent: (event) => {
        station.onEvent?.(event);
        emit("bus", event);
        if (event.type === "duplicate-address") this.#supervise();
      },
      onLink: (up, cause) => {
        station.onLink?.(up, cause);
        emit("bus", { type: "link", up, cause });
        this.#lastTurnUs = clock.now();
        this.#supervise();
      },
    });
    this.acyclic = new Acyclic(clock, plan, this.#links, this.fdl);
    this.fdl.addPollSource({ urgent: true, next: () => this.#next() });
    this.#supervision = clock.timer(() => this.#supervise());
    this.#supervision.at(clock.now());
  }

  get mode(): DpMode {
    return this.#mode;
  }

  slave(name: string): LinkReport {
    const link = this.#links.find(({ plan }) => plan.name === name);
    if (link !== undefined) return link.report;
    const names = this.#plan.slaves.map((slave) => slave.name);
    throw new ProfibusError("invalid-argument", `no slave is named "${name}"${didYouMean(name, names)}`);
  }

  /** Settles when the slaves have been told. */
  setMode(mode: DpMode, settle: Settle<void> = () => {}): void {
    this.#requestedMode = mode;
    this.#updateMode();
    this.afterCycle(settle);
  }

  /** Settles when every slave in data exchange has had an exchange that began after this call. */
  afterCycle(settle: Settle<void>): void {
    const error = this.fdl.offlineCause;
    if (error !== undefined) settle(error);
    else this.#waiters.push({ mark: ++this.#mark, settle });
  }

  /** It follows a whole cycle, so that Sync applies the outputs that were written before this call. */
  globalControl(control: SyncFreeze, settle: Settle<void>): void {
    const links = this.#links.filter(({ plan }) => addresses(control.groups, plan.parameters.groups));
    if (links.length === 0) throw new ProfibusError("invalid-argument", "no slave of this master is in those groups");
    for (const feature of ["sync", "freeze"] as const) {
      const unprepared = control[feature] && links.find(({ plan }) => !plan.parameters[feature]);
      if (!unprepared) continue;
      const remedy = `describe it with ${feature}: true, or choose groups without it`;
      throw new ProfibusError(
        "invalid-argument",
        `slave "${unprepared.plan.name}" is not set up for ${feature}: ${remedy}`,
      );
    }
    this.afterCycle((error) => {
      if (error instanceof ProfibusError) settle(error);
      else this.acyclic.run(BROADCAST, this.#control(control, links), settle);
    });
  }

  statistics(): DpStatistics {
    const { cycles, totalCycleUs, maxCycleUs } = this.#pollList;
    const slaves = Object.fromEntries(this.#links.map(({ plan, report }) => [plan.name, { ...report.counters }]));
    return { cycles, meanCycleUs: cycles === 0 ? 0 : totalCycleUs / cycles, maxCycleUs, slaves };
  }

  /** Makes the outputs safe, releases the slaves and leaves the ring. If the bus prevents that, it gives up in time. */
  stop(done: () => void): void {
    const { slowCycleUs, slaves } = this.#plan;
    const repeatsUs = 2 * Math.max(this.#plan.repeatForUs, ...slaves.map((slave) => slave.repeatForUs));
    this.#stopping = { deadlineUs: this.#clock.now() + Math.max(1e6, 4 * slowCycleUs) + repeatsUs, done };
    this.acyclic.windUp(this.#stoppedError());
    this.setMode("stop", () => this.#leaveIfDone());
    const owesNothing = !this.fdl.inRing && !this.#links.some((link) => link.running);
    if (owesNothing || this.fdl.offlineCause !== undefined) this.#leave();
  }

  #stoppedError(): ProfibusError {
    return new ProfibusError("closed", `DP master ${this.#plan.address} has been stopped`);
  }

  #leaveIfDone(): void {
    if (this.#waiters.length === 0 && this.acyclic.idle) this.#leave();
  }

  #leave(): void {
    const stopping = this.#stopping;
    if (stopping === undefined) return;
    this.#stopping = undefined;
    this.#left = true;
    this.#supervision.cancel();
    this.#abandon(this.#stoppedError());
    // Not from inside the FDL's own call for the next request.
    this.#clock.timer(() => this.fdl.leave(stopping.done)).at(this.#clock.now());
  }

  #updateMode(): void {
    const forced = this.#applicationSilent && this.#requestedMode === "operate";
    const mode = forced ? "clear" : this.#requestedMode;
    if (mode === this.#mode) return;
    this.#mode = mode;
    this.#nextAnnouncementUs = 0;
    const message = forced ? "the application has stopped responding: outputs are safe until it writes them again" : "";
    this.#emit("mode", { mode, message });
  }

  #next(): Call | undefined {
    const nowUs = this.#clock.now();
    this.#lastTurnUs = nowUs;
    if (this.#linksMode !== this.#mode) {
      this.#linksMode = this.#mode;
      for (const link of this.#links) link.setMode(this.#mode);
    }
    // A change of mode does not wait for the end of the cycle.
    const mayAnnounce = this.#phase === "announce" || this.#nextAnnouncementUs === 0;
    if (mayAnnounce && nowUs >= this.#nextAnnouncementUs && this.#links.length > 0) return this.#announcement(nowUs);
    if (this.#phase === "announce") {
      this.#phase = "cycle";
      if (!this.#pollList.inCycle) this.#pollList.begin(nowUs, this.#mode === "stop");
    }
    if (this.#phase === "cycle") {
      const call = this.#pollList.next(nowUs, this.#mark);
      if (call !== undefined) return call;
      this.#phase = "end";
      if (this.#waiters.length > 0) this.#releaseWaiters();
      const errand = this.acyclic.next(nowUs);
      if (errand !== undefined) return errand;
    }
    this.#phase = "announce";
    if (this.#stopping !== undefined) this.#leaveIfDone();
    return undefined;
  }

  #announcement(nowUs: number): Call {
    this.#nextAnnouncementUs = this.#mode === "stop" ? Number.POSITIVE_INFINITY : nowUs + ANNOUNCEMENT_PERIOD_US;
    return { ...this.#broadcast({}), service: "sdn", priority: "high", done: () => {} };
  }

  #broadcast(control: Partial<SyncFreeze>): Request {
    const data = encodeGlobalControl({ ...control, clear: this.#mode !== "operate" });
    return { service: "sdn", to: BROADCAST, dsap: Sap.globalControl, ssap: Sap.master, data };
  }

  *#control(control: SyncFreeze, links: readonly Link[]): Errand<void> {
    for (const link of links) {
      if (control.unfreeze) link.unfreeze();
      else if (control.freeze && link.running) link.freeze(this.#clock.now());
    }
    yield this.#broadcast(control);
  }

  #releaseWaiters(): void {
    let reached = this.#mark;
    for (const link of this.#links) {
      if (this.#mode === "stop" && !link.stopped) return;
      if (link.report.state === "data-exchange") reached = Math.min(reached, link.exchangedMark);
    }
    const released = this.#waiters.filter(({ mark }) => mark <= reached);
    this.#waiters = this.#waiters.slice(released.length);
    for (const { settle } of released) settle();
  }

  /** Watches what the cycle cannot, since it runs only with the token: the application, the port and the token. */
  #supervise(): void {
    if (this.#left) return;
    const nowUs = this.#clock.now();
    const { applicationTimeoutUs, bus, address } = this.#plan;
    this.#supervision.at(nowUs + Math.min(LONGEST_SUPERVISION_PERIOD_US, applicationTimeoutUs / 8));
    const silent = (this.options.applicationSilenceUs?.() ?? 0) > applicationTimeoutUs;
    if (silent !== this.#applicationSilent) {
      this.#applicationSilent = silent;
      // A machine must not start up again by itself, with outputs from before the hang.
      if (silent) for (const link of this.#links) link.discardOutputs();
      this.#updateMode();
    }
    const waitedUs = nowUs - this.#lastTurnUs;
    const error = this.fdl.offlineCause ?? (waitedUs > patienceUs(bus, address) ? this.fdl.whyNoToken() : undefined);
    if (error !== undefined) this.#abandon(error);
    for (const link of this.#links) {
      if (link.running && waitedUs > link.plan.lostAfterUs) link.lose("this master has not had the token for too long");
    }
    this.acyclic.closeUnused();
    if (this.#stopping !== undefined && nowUs > this.#stopping.deadlineUs) this.#leave();
  }

  #abandon(error: ProfibusError): void {
    for (const link of this.#links) {
      link.setMode(this.#mode);
      link.lose(error.message);
    }
    this.acyclic.fail(error);
    for (const { settle } of this.#waiters.splice(0)) settle(error);
  }
}
