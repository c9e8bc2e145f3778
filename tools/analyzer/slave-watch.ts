import { decodeConfig, describeConfig } from "../../src/dp/config.js";
import { type Diagnosis, decodeDiagnosis, STANDARD_DIAGNOSIS_LENGTH } from "../../src/dp/diagnosis.js";
import { describeDiagnosis } from "../../src/dp/diagnosis-words.js";
import { formatIdent } from "../../src/dp/sap.js";
import { decodeSetParameters, type SetParameters } from "../../src/dp/set-parameters.js";
import { NO_DATA } from "../../src/fdl/frame-format.js";
import { functionOf, isDataFrame, ResponseFunction } from "../../src/fdl/function-code.js";
import type { DataFrame, Frame } from "../../src/phl/received.js";
import { toHex } from "../../src/text/hex.js";
import { formatTime } from "../../src/text/units.js";
import type { Findings } from "./findings.js";
import type { StationRecord, StationState } from "./station-record.js";
import { watchdogOf } from "./words.js";

const FAULTS: readonly StationState[] = ["config-fault", "parameter-fault", "locked"];
const REFUSALS: readonly number[] = [
  ResponseFunction.userError,
  ResponseFunction.noResources,
  ResponseFunction.sapInactive,
];

/** Follows one DP slave through its start-up, diagnoses and data exchange. */
export class SlaveWatch {
  #parameters: SetParameters | undefined;
  /** Who sent the parameters. */
  #master: number | undefined;
  #config: Uint8Array | undefined;
  #inputBytes: number | undefined;
  #ownConfig: Uint8Array | undefined;
  #startingUp = false;
  #extended = false;
  #lastRequestUs: number | undefined;

  constructor(
    private readonly record: StationRecord,
    private readonly findings: Findings,
  ) {}

  request(service: string, request: DataFrame, timeUs: number | undefined): void {
    if (request.sa === this.#master) this.#checkWatchdog(timeUs);
    if (service === "Set_Prm") {
      const parameters = decodeSetParameters(request.data);
      if (parameters?.unlock && request.sa === this.#master) this.#release();
      if (parameters === undefined || !parameters.lock || parameters.unlock) return;
      this.#parameters = parameters;
      this.#master = request.sa;
      this.#lastRequestUs = timeUs;
      this.#startingUp = true;
    } else if (service === "Chk_Cfg") {
      this.#config = request.data;
      this.#inputBytes = decodeConfig(request.data)?.inputBytes;
    }
  }

  reply(service: string, request: DataFrame, reply: Frame, timeUs: number | undefined): void {
    const { record } = this;
    const data = (): Uint8Array => (isDataFrame(reply) ? reply.data : NO_DATA);
    if (isDataFrame(reply) && REFUSALS.includes(functionOf(reply))) {
      this.#refused(service, functionOf(reply) === ResponseFunction.sapInactive);
    } else if (service === "Data_Exchange") {
      this.#exchanged(request.sa, data, timeUs);
    } else if (service === "Slave_Diag") {
      const diagnosis = decodeDiagnosis(data());
      if (diagnosis !== undefined) this.#diagnosed(diagnosis, request.sa);
    } else if (service === "Get_Cfg") {
      this.#ownConfig = data();
      if (record.state === "config-fault") this.#configFault();
    } else if (service === "Set_Prm" && this.#startingUp && !FAULTS.includes(record.state)) {
      this.#enter("starting");
    }
  }

  /** A slave whose master has gone says nothing more, but leaves data exchange when its watchdog runs out. */
  stateAt(timeUs: number | undefined): StationState {
    return this.#expiredWatchdog(timeUs) === undefined ? this.record.state : "wait-parameters";
  }

  #release(): void {
    this.#master = undefined;
    this.#lastRequestUs = undefined;
    this.#startingUp = false;
    if (this.record.state === "data-exchange") this.#enter("wait-parameters");
  }

  #enter(state: StationState): void {
    // The pause of a restart is not a cycle.
    if (state !== this.record.state && this.record.role === "slave") this.record.cycle.mark(undefined);
    this.record.state = state;
  }

  get #name(): string {
    return `slave ${this.record.address}`;
  }

  /** The watchdog's time, if it has run out by now. */
  #expiredWatchdog(timeUs: number | undefined): number | undefined {
    const limitUs = this.#parameters && watchdogOf(this.#parameters);
    const pauseUs = timeUs === undefined ? 0 : timeUs - (this.#lastRequestUs ?? timeUs);
    return limitUs !== undefined && pauseUs > limitUs && this.record.state === "data-exchange" ? limitUs : undefined;
  }

  #checkWatchdog(timeUs: number | undefined): void {
    const limitUs = this.#expiredWatchdog(timeUs);
    this.#lastRequestUs = timeUs;
    if (limitUs === undefined) return;
    const message = `master ${this.#master} leaves ${this.#name} waiting longer than its watchdog of ${formatTime(limitUs)}`;
    this.findings.change("watchdog", this.record.address, message);
  }

  #refused(service: string, inactive: boolean): void {
    const { address, state } = this.record;
    if (service === "Data_Exchange" && inactive) {
      if (FAULTS.includes(state)) return;
      this.#enter("wait-parameters");
      this.findings.change("refused", address, `${this.#name} refuses Data_Exchange: it has no valid parameters`);
    } else {
      this.findings.condition("refused", address, `${this.record.name} refuses ${service}`);
    }
  }

  #exchanged(master: number, inputs: () => Uint8Array, timeUs: number | undefined): void {
    const { record, findings } = this;
    // Some slaves answer whatever their state, so only a diagnosis ends a fault.
    if (FAULTS.includes(record.state) || record.role !== "slave") return;
    if (record.state !== "data-exchange") {
      this.#enter("data-exchange");
      if (this.#startingUp) findings.change("start-up", record.address, this.#startUpWords(master));
      else findings.change("data-exchange", record.address, `${this.#name} is in data exchange with master ${master}`);
      this.#startingUp = false;
    }
    record.cycle.mark(timeUs);
    if (this.#inputBytes === undefined || inputs().length === this.#inputBytes) return;
    // A slave without inputs needs one byte to carry the news of a diagnosis.
    if (this.#inputBytes === 0 && inputs().length === 1) return;
    const lengths = `${inputs().length} bytes of inputs, and its configuration has ${this.#inputBytes}`;
    findings.condition("wrong-length", record.address, `${this.#name} sends ${lengths}`);
  }

  #startUpWords(master: number): string {
    const parameters = this.#parameters as SetParameters;
    const watchdog = watchdogOf(parameters);
    const facts = [
      `ident ${formatIdent(parameters.ident)}`,
      ...(this.#config === undefined ? [] : [`configuration ${describeConfig(this.#config)}`]),
      `watchdog ${watchdog === undefined ? "off" : formatTime(watchdog)}`,
    ];
    return `${this.#name} completes its start-up and enters data exchange with master ${master}: ${facts.join(", ")}`;
  }

  #diagnosed(diagnosis: Diagnosis, asker: number): void {
    const { record, findings } = this;
    const { flags, master, ident } = diagnosis;
    record.ident = ident;
    if (flags.includes("parameter-fault")) {
      this.#enter("parameter-fault");
      findings.change("parameter-fault", record.address, `${this.#name} refuses its parameters${this.#why(ident)}`);
    } else if (flags.includes("config-fault")) {
      this.#configFault();
    } else if (master !== undefined && master !== asker && asker === this.#master) {
      if (record.state !== "data-exchange") this.#enter("locked");
      findings.condition("locked", record.address, `${this.#name} belongs to master ${master}, not to master ${asker}`);
    } else if (flags.includes("wants-parameters")) {
      if (!FAULTS.includes(record.state)) this.#enter("wait-parameters");
    } else if (FAULTS.includes(record.state)) {
      this.#enter("starting");
    }
    if (flags.includes("not-supported")) {
      findings.condition("not-supported", record.address, `${this.#name} lacks a function that its parameters ask for`);
    }
    if (flags.includes("static")) {
      findings.condition("static-diagnosis", record.address, `${this.#name} reports that its data is not valid`);
    }
    this.#extendedDiagnosis(diagnosis);
  }

  #why(ident: number): string {
    const sent = this.#parameters;
    if (sent === undefined) return "";
    if (sent.ident !== ident) return `: they are for ident ${formatIdent(sent.ident)}, and it is ${formatIdent(ident)}`;
    return `: check the user parameters (${toHex(sent.userParameters, " ") || "none"}) against its GSD file`;
  }

  #configFault(): void {
    this.#enter("config-fault");
    const sent = this.#config === undefined ? "" : `: the master sent ${describeConfig(this.#config)}`;
    const own = this.#ownConfig === undefined ? "" : `; its own is ${describeConfig(this.#ownConfig)}`;
    const message = `${this.#name} refuses its configuration (configuration fault)${sent}${own}`;
    this.findings.change("config-fault", this.record.address, message);
  }

  #extendedDiagnosis(diagnosis: Diagnosis): void {
    const { address } = this.record;
    const extended = diagnosis.flags.includes("extended");
    if (extended) {
      const words = describeDiagnosis({ ...diagnosis, flags: ["extended"] }).join("; ");
      const blocks = toHex(diagnosis.bytes.subarray(STANDARD_DIAGNOSIS_LENGTH), " ");
      const message = `${this.#name} reports an extended diagnosis: ${words}${blocks && ` (${blocks})`}`;
      this.findings.change("extended-diagnosis", address, message);
    } else if (this.#extended) {
      this.findings.change("diagnosis-cleared", address, `${this.#name} no longer reports an extended diagnosis`);
    }
    this.#extended = extended;
  }
}
