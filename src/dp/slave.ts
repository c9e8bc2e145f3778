import { ProfibusError } from "../errors.js";
import { isDataFrame, isRequest, serviceOf } from "../fdl/function-code.js";
import type { Answer } from "../fdl/responder.js";
import { FdlSlave, type FdlSlaveOptions } from "../fdl/slave.js";
import type { Clock, Timer } from "../phl/clock.js";
import type { Phy } from "../phl/phy.js";
import type { DataFrame, Frame } from "../phl/received.js";
import { sameBytes } from "../text/hex.js";
import { formatTime } from "../text/units.js";
import { countBytes } from "./bytes.js";
import type { Emit, Settle } from "./callbacks.js";
import { describeConfig } from "./config.js";
import { addresses, decodeGlobalControl } from "./global-control.js";
import { MAX_SLAVE_ADDRESS, Sap } from "./sap.js";
import { decodeSetAddress } from "./set-address.js";
import { decodeSetParameters } from "./set-parameters.js";
import { type NewAlarm, SlaveAlarms } from "./slave/alarms.js";
import { SlaveDpv1 } from "./slave/dpv1-server.js";
import type { DpSlaveEvents, DpSlaveState } from "./slave/events.js";
import { SlaveIo } from "./slave/io.js";
import { SlaveDiagnosis } from "./slave/own-diagnosis.js";
import { SlaveRecords } from "./slave/records.js";
import { judgeParameters, type Objection, type Terms } from "./slave/terms.js";
import type { SlavePlan } from "./slave-plan.js";

export interface DpSlaveOptions {
  readonly phy: Phy;
  readonly clock: Clock;
  readonly plan: SlavePlan;
  readonly onEvent?: Emit<DpSlaveEvents> | undefined;
  /** How long ago the application last showed that it is alive. */
  readonly applicationSilenceUs?: (() => number) | undefined;
  /** Further options for the FDL slave beneath. */
  readonly station?: Partial<FdlSlaveOptions> | undefined;
}

/** An urgent reply needs data, even from a slave without inputs. */
const FILLER = Uint8Array.of(0);

/** A DP slave. It runs from construction, and answers from what it holds: no user code runs before a reply. */
export class DpSlave {
  readonly fdl: FdlSlave;
  readonly diagnosis: SlaveDiagnosis;
  readonly records: SlaveRecords;
  readonly #plan: SlavePlan;
  readonly #clock: Clock;
  readonly #emit: Emit<DpSlaveEvents>;
  readonly #io: SlaveIo;
  readonly #alarms: SlaveAlarms;
  readonly #dpv1: SlaveDpv1 | undefined;
  readonly #watchdog: Timer;
  /** min TSDR at power-on, and the least that a master can set. */
  readonly #minResponseBits: number;
  #state: DpSlaveState = "wait-parameters";
  #message = "";
  /** The master that has locked it, and on what terms. */
  #owner: (Terms & { readonly address: number }) | undefined;
  #fault: Objection["fault"] | undefined;
  #heardAtUs = 0;
  #cleared = false;
  #addressLocked: boolean;

  constructor({ phy, clock, plan, station = {}, onEvent: emit = () => {}, applicationSilenceUs }: DpSlaveOptions) {
    this.#plan = plan;
    this.#clock = clock;
    this.#emit = emit;
    this.#addressLocked = !plan.addressChange;
    this.#io = new SlaveIo(plan, clock, emit);
    this.diagnosis = new SlaveDiagnosis(plan, emit, applicationSilenceUs ?? (() => 0));
    this.records = new SlaveRecords(plan, emit);
    this.#alarms = new SlaveAlarms(() => this.diagnosis.changed());
    this.#watchdog = clock.timer(() => this.#checkWatchdog());
    const onFrame = (frame: Frame): void => {
      station.onFrame?.(frame);
      this.#feedWatchdog(frame);
    };
    const onLink = (up: boolean, cause: string): void => {
      station.onLink?.(up, cause);
      emit("link", { up, cause });
      if (!up && this.#owner !== undefined) this.#release(`the port is down: ${cause}`);
    };
    this.fdl = new FdlSlave({ ...station, phy, clock, address: plan.address, onFrame, onLink });
    this.#minResponseBits = this.fdl.minResponseBits;
    this.#openSaps();
    const class1Master = (): number | undefined =>
      this.#state === "data-exchange" && this.#owner?.dpv1 ? this.#owner.address : undefined;
    if (plan.dpv1) this.#dpv1 = new SlaveDpv1(this.fdl.responder, clock, this.records, this.#alarms, class1Master);
  }

  get state(): DpSlaveState {
    return this.#state;
  }

  /** Settles when the master has acknowledged it. */
  raiseAlarm(alarm: NewAlarm, settle: Settle<void>): void {
    if (this.#state !== "data-exchange") {
      throw new ProfibusError("offline", "a slave can raise an alarm only in data exchange");
    }
    this.#alarms.raise(alarm, settle);
  }

  /** It falls silent, and forgets all but its address and its records. */
  powerOff(): void {
    this.fdl.stop();
    this.fdl.minResponseBits = this.#minResponseBits;
    this.#dpv1?.closeClass2();
    this.#fault = undefined;
    this.#release("", "off");
  }

  powerOn(): void {
    if (this.#state !== "off") return;
    this.fdl.start();
    this.#enter("wait-parameters");
  }

  #openSaps(): void {
    const { responder } = this.fdl;
    const serve = (sap: number | undefined, handler: (request: DataFrame) => Answer): void =>
      responder.setSap(sap, (request, service) => (service === "srd" ? handler(request) : "sap-inactive"));
    const inExchange = (data: Uint8Array): Answer => (this.#state === "data-exchange" ? { data } : "sap-inactive");
    serve(undefined, (request) => this.#exchange(request));
    serve(Sap.diagnosis, (request) => this.#diagnose(request));
    serve(Sap.setParameters, (request) => this.#setParameters(request));
    serve(Sap.checkConfig, (request) => this.#checkConfig(request));
    serve(Sap.setAddress, (request) => this.#setAddress(request));
    serve(Sap.getConfig, () => ({ data: this.#plan.config }));
    serve(Sap.readInputs, () => inExchange(this.#io.inputs()));
    serve(Sap.readOutputs, () => inExchange(this.#io.outputs));
    responder.setSap(Sap.globalControl, (request) => this.#control(request));
  }

  #exchange({ sa, ssap, data }: DataFrame): Answer {
    if (this.#state !== "data-exchange" || sa !== this.#owner?.address || ssap !== undefined) return "sap-inactive";
    const { outputBytes, failSafe } = this.#plan;
    if (data.length === outputBytes) this.#io.receive(data);
    else if (data.length === 0 && failSafe) this.#io.clear();
    else {
      this.#object({
        fault: "config-fault",
        message: `the master sent ${countBytes(data.length, "output")}, not ${outputBytes}`,
      });
      return "sap-inactive";
    }
    const inputs = this.#io.inputs();
    const urgent = this.diagnosis.announce();
    return { data: urgent && inputs.length === 0 ? FILLER : inputs, urgent };
  }

  #diagnose({ sa }: DataFrame): Answer {
    const owner = this.#owner;
    const flags = {
      "not-ready": this.#state !== "data-exchange",
      "wants-parameters": this.#state === "wait-parameters",
      "watchdog-on": owner !== undefined && owner.watchdogUs < Number.POSITIVE_INFINITY,
      sync: this.#io.synced,
      frozen: this.#io.frozen,
      ...(this.#fault && { [this.#fault]: true }),
    };
    const data = this.diagnosis.encode(flags, owner?.address, this.#alarms.block);
    if (sa === owner?.address) this.diagnosis.fetched();
    return { data };
  }

  /** It is always acknowledged. What became of it shows in the diagnosis. */
  #setParameters({ sa, data }: DataFrame): Answer {
    if (this.#owner !== undefined && this.#owner.address !== sa) return "ack";
    const parameters = decodeSetParameters(data);
    if (parameters === undefined) {
      this.#object({
        fault: "parameter-fault",
        message: `Set_Prm has ${countBytes(data.length)}, and needs at least 7`,
      });
      return "ack";
    }
    if (parameters.unlock) {
      if (this.#owner !== undefined) this.#release(`master ${sa} has released it`);
      return "ack";
    }
    const terms = parameters.lock ? judgeParameters(parameters, this.#plan) : undefined;
    if (terms !== undefined && "fault" in terms) {
      this.#object(terms);
      return "ack";
    }
    const { minResponseBits } = parameters;
    if (minResponseBits !== 0) this.fdl.minResponseBits = Math.max(this.#minResponseBits, minResponseBits);
    if (terms === undefined) return "ack";
    // DP-V0 lets a master change the parameters during data exchange. With DP-V1 that is a new start-up.
    const staying = this.#state === "data-exchange" && !this.#owner?.dpv1 && !terms.dpv1;
    if (staying) this.#io.endSyncAndFreeze();
    else this.#endExchange();
    this.#owner = { ...terms, address: sa };
    this.#alarms.enabled = terms.alarms;
    this.#fault = undefined;
    this.#heardAtUs = this.#clock.now();
    this.#checkWatchdog();
    this.#emit("parameters", parameters);
    if (!staying) this.#enter("wait-config");
    return "ack";
  }

  #checkConfig({ sa, data }: DataFrame): Answer {
    if (sa !== this.#owner?.address) return "ack";
    const { config } = this.#plan;
    if (sameBytes(data, config)) this.#enter("data-exchange");
    else {
      const message = `the master sent the configuration ${describeConfig(data)}; ours is ${describeConfig(config)}`;
      this.#object({ fault: "config-fault", message });
    }
    return "ack";
  }

  #control({ sa, data }: DataFrame): Answer {
    const control = decodeGlobalControl(data);
    const owner = this.#owner;
    if (this.#state !== "data-exchange" || sa !== owner?.address) return "sap-inactive";
    if (control === undefined || !addresses(control.groups, owner.groups)) return "ack";
    this.#io.control(control);
    const { clear, sync, unsync, freeze, unfreeze } = control;
    if (clear !== this.#cleared || sync || unsync || freeze || unfreeze) this.#emit("control", control);
    this.#cleared = clear;
    return "ack";
  }

  #setAddress({ data }: DataFrame): Answer {
    if (this.#addressLocked || this.#state !== "wait-parameters") return "sap-inactive";
    const change = decodeSetAddress(data);
    if (change?.ident !== this.#plan.ident || change.address > MAX_SLAVE_ADDRESS) return "ack";
    this.fdl.address = change.address;
    this.#addressLocked = change.lock;
    this.#emit("address", { address: change.address });
    return "ack";
  }

  /** Any SRD of the owner counts, a retry too. A GAP poll or a broadcast does not show that it still serves us. */
  #feedWatchdog(frame: Frame): void {
    if (!isDataFrame(frame) || frame.da !== this.fdl.address || frame.sa !== this.#owner?.address) return;
    if (isRequest(frame) && serviceOf(frame) === "srd") this.#heardAtUs = this.#clock.now();
  }

  #checkWatchdog(): void {
    const owner = this.#owner;
    if (owner === undefined || owner.watchdogUs === Number.POSITIVE_INFINITY) return;
    const expiryUs = this.#heardAtUs + owner.watchdogUs;
    if (this.#clock.now() < expiryUs) this.#watchdog.at(expiryUs);
    else this.#release(`the watchdog ran out: master ${owner.address} was silent for ${formatTime(owner.watchdogUs)}`);
  }

  #object({ fault, message }: Objection): void {
    this.#fault = fault;
    this.#release(message);
  }

  #release(message: string, state: DpSlaveState = "wait-parameters"): void {
    this.#owner = undefined;
    this.#watchdog.cancel();
    this.#endExchange();
    this.#enter(state, message);
  }

  #endExchange(): void {
    this.#cleared = false;
    this.#io.clear();
    this.#io.endSyncAndFreeze();
    this.#alarms.reset();
    this.#dpv1?.closeClass1();
  }

  #enter(state: DpSlaveState, message = ""): void {
    if (state === this.#state && message === this.#message) return;
    this.#state = state;
    this.#message = message;
    this.#emit("state", { state, master: this.#owner?.address, message });
  }
}
