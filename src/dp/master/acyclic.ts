import { checkInteger, ProfibusError } from "../../errors.js";
import type { Call } from "../../fdl/call.js";
import { MAX_ADDRESS } from "../../fdl/frame-format.js";
import type { FdlMaster } from "../../fdl/master.js";
import type { Clock } from "../../phl/clock.js";
import type { Alarm } from "../alarm.js";
import type { Settle } from "../callbacks.js";
import { checkPlace } from "../checks.js";
import { type DescribedDiagnosis, withMessages } from "../diagnosis-words.js";
import { MAX_RECORD_LENGTH, MAX_SLOT } from "../dpv1.js";
import type { Identification } from "../identification.js";
import type { MasterPlan } from "../master-plan.js";
import { MAX_SLAVE_ADDRESS, Sap } from "../sap.js";
import { Dpv1Client, type Dpv1Target } from "./dpv1-client.js";
import { type Errand, Errands } from "./errands.js";
import type { Link } from "./link.js";
import { type AddressChange, type AddressChanged, readDiagnosis, readService, setAddress } from "./services.js";

export interface Dpv1Access {
  readonly to: number;
  readonly slot: number;
  /** By default 1 for a slave that this master runs with DP-V1, and otherwise 2. */
  readonly class?: 1 | 2 | undefined;
  readonly timeoutUs?: number | undefined;
}

export interface RecordAccess extends Dpv1Access {
  readonly index: number;
}

const SHORTEST_TIMEOUT_US = 5_000_000;
/** The default timeout allows for this many requests, one in each cycle. */
const REQUESTS_IN_TIMEOUT = 16;

/** A master's services outside the cycle. They work with any station, in any mode. Wrong arguments throw. */
export class Acyclic {
  readonly #errands: Errands;
  readonly #dpv1: Dpv1Client;
  readonly #links: ReadonlyMap<number, Link>;
  /** Connections for which a `close` is queued. */
  readonly #closing = new Set<number>();

  constructor(
    private readonly clock: Clock,
    private readonly plan: MasterPlan,
    links: readonly Link[],
    private readonly fdl: Pick<FdlMaster, "offlineCause" | "counters">,
  ) {
    this.#links = new Map(links.map((link) => [link.plan.address, link]));
    const spoiltReplies = (): number => fdl.counters.brokenFrames + fdl.counters.lateReplies;
    this.#errands = new Errands(clock, (address) => this.#repeatForUs(address), spoiltReplies);
    this.#dpv1 = new Dpv1Client(clock, plan.slowCycleUs);
  }

  get idle(): boolean {
    return this.#errands.idle;
  }

  /** Get_Cfg, Rd_Inp or Rd_Outp. */
  read(to: number, service: "getConfig" | "readInputs" | "readOutputs", settle: Settle<Uint8Array>): void {
    this.run(this.#other(to), readService(to, Sap[service]), settle);
  }

  readDiagnosis(to: number, settle: Settle<DescribedDiagnosis>): void {
    const link = this.#links.get(to);
    this.run(this.#other(to), readDiagnosis(to, link?.plan.dpv1), (diagnosis) => {
      // This read clears the slave's flag that a diagnosis waits, so the cycle would never fetch it.
      link?.recheck();
      if (diagnosis instanceof ProfibusError || diagnosis.flags.includes("static")) link?.dropUnconfirmed();
      settle(diagnosis instanceof ProfibusError ? diagnosis : withMessages(diagnosis, link?.plan.diagnosisTexts));
    });
  }

  setAddress(to: number, change: AddressChange, settle: Settle<AddressChanged>): void {
    this.#other(checkInteger("the new address", change.address, 0, MAX_SLAVE_ADDRESS));
    if (change.ident !== undefined) checkInteger("ident", change.ident, 0, 0xffff);
    this.run(this.#other(to), setAddress(to, change, this.clock), settle);
  }

  readRecord(access: RecordAccess, length: number, settle: Settle<Uint8Array>): void {
    checkPlace(access);
    checkInteger("length", length, 1, MAX_RECORD_LENGTH);
    const errand = this.#dpv1.read(this.#target(access), access.slot, access.index, length);
    this.run(access.to, errand, settle, access.timeoutUs);
  }

  writeRecord(access: RecordAccess, data: Uint8Array, settle: Settle<void>): void {
    checkPlace(access);
    checkInteger("the length of a record", data.length, 0, MAX_RECORD_LENGTH);
    const errand = this.#dpv1.write(this.#target(access), access.slot, access.index, data);
    this.run(access.to, errand, settle, access.timeoutUs);
  }

  identify(access: Dpv1Access, settle: Settle<Identification>): void {
    checkInteger("slot", access.slot, 0, MAX_SLOT);
    this.run(access.to, this.#dpv1.identify(this.#target(access), access.slot), settle, access.timeoutUs);
  }

  acknowledge(to: number, alarm: Alarm, settle: Settle<void>): void {
    const report = this.#links.get(to)?.report;
    const dpv1 = this.#dpv1;
    function* errand(): Errand<void> {
      if (report?.isOpen(alarm)) yield* dpv1.acknowledge(to, alarm);
    }
    this.run(to, errand(), (result) => {
      report?.closeAlarm(alarm);
      // The slave may still hold the alarm, and would not announce it again.
      if (result instanceof ProfibusError) this.#links.get(to)?.recheck();
      settle(result);
    });
  }

  run<Result>(address: number, errand: Errand<Result>, settle: Settle<Result>, timeoutUs?: number): void {
    const usualUs = REQUESTS_IN_TIMEOUT * (this.plan.slowCycleUs + this.#repeatForUs(address));
    const error = this.fdl.offlineCause;
    if (error !== undefined) settle(error);
    else this.#errands.add(address, errand, timeoutUs ?? Math.max(SHORTEST_TIMEOUT_US, usualUs), settle);
  }

  next(nowUs: number): Call | undefined {
    return this.#errands.next(nowUs);
  }

  fail(error: ProfibusError): void {
    this.#errands.fail(error);
  }

  /** A slave has few class 2 connections, and other tools may want one. */
  closeUnused(all = false): void {
    for (const address of this.#dpv1.closable(all)) {
      if (this.#closing.has(address)) continue;
      this.#closing.add(address);
      this.run(address, this.#dpv1.close(address), () => this.#closing.delete(address));
    }
  }

  /** Fails what is waiting, and closes the connections. */
  windUp(error: ProfibusError): void {
    this.fail(error);
    this.closeUnused(true);
  }

  #repeatForUs(address: number): number {
    return this.#links.get(address)?.plan.repeatForUs ?? this.plan.repeatForUs;
  }

  #other(address: number): number {
    if (checkInteger("the slave's address", address, 0, MAX_ADDRESS) !== this.plan.address) return address;
    throw new ProfibusError("invalid-argument", `address ${address} is this master's own: give one of them another`);
  }

  #target({ to, class: chosen }: Dpv1Access): Dpv1Target {
    if (chosen !== undefined) checkInteger("class", chosen, 1, 2);
    return { address: this.#other(to), class: chosen ?? (this.#links.get(to)?.plan.dpv1 ? 1 : 2) };
  }
}
