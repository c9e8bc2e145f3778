import { checkInteger, ProfibusError } from "../errors.js";
import { type Bus, parametersOn } from "../host/bus.js";
import type { Remote } from "../host/client.js";
import { StationHandle } from "../host/emitter.js";
import { type BytesInput, toBytes } from "../text/hex.js";
import { checkKeys } from "../text/keys.js";
import type { Time } from "../text/units.js";
import { ALARM_SPECIFIERS, type AlarmSpecifier, type AlarmType, MAX_ALARM_DATA } from "./alarm.js";
import { checkChoice } from "./checks.js";
import { MAX_SLOT } from "./dpv1.js";
import { ProcessImage } from "./image.js";
import { mirrored } from "./mirror.js";
import { DEVICE_KEYS, type DpRecord, type DpSlaveSettings } from "./settings.js";
import type { DpSlaveEvents, DpSlaveState } from "./slave/events.js";
import { maxExtendedDiagnosis } from "./slave/own-diagnosis.js";
import { type DpSlaveApi, dpSlaveProgram } from "./slave/program.js";
import { checkRecord, planSlave, type SlavePlan } from "./slave-plan.js";
import type { Draft, Snapshot } from "./values.js";

export type DpSlaveOptions = DpSlaveSettings;

export interface DiagnosisOptions {
  /** Blocks with their headers. */
  readonly extended?: BytesInput | undefined;
  /** The flag for an extended diagnosis, which tells a fault from a status. By default set if there are blocks. */
  readonly fault?: boolean | undefined;
  /** The inputs are not valid: the master is to fetch only the diagnosis until this is withdrawn. */
  readonly static?: boolean | undefined;
}

export interface AlarmOptions {
  readonly type: AlarmType;
  /** 0 by default. */
  readonly slot?: number | undefined;
  readonly specifier?: AlarmSpecifier | undefined;
  /** Up to 59 bytes. */
  readonly data?: BytesInput | undefined;
}

interface View {
  address: number;
  state: DpSlaveState;
  message: string;
}

/** A running DP slave. */
export class DpSlaveHandle extends StationHandle<DpSlaveEvents> {
  readonly inputBytes: number;
  readonly outputBytes: number;
  readonly #remote: Remote<DpSlaveApi, DpSlaveEvents>;
  readonly #image: ProcessImage;
  readonly #view: View;
  readonly #dpv1: boolean;

  /** @internal */
  constructor(remote: Remote<DpSlaveApi, DpSlaveEvents>, plan: SlavePlan) {
    const view: View = { address: plan.address, state: "wait-parameters", message: "" };
    const track = (event: Partial<View>): View => Object.assign(view, event);
    super(mirrored(remote, { state: track, address: track }));
    this.inputBytes = plan.inputBytes;
    this.outputBytes = plan.outputBytes;
    this.#remote = remote;
    this.#image = new ProcessImage(plan.memory, () => remote.client.connection.now());
    this.#view = view;
    this.#dpv1 = plan.dpv1;
  }

  /** Set_Slave_Add may change it. */
  get address(): number {
    return this.#view.address;
  }

  get state(): DpSlaveState {
    return this.#view.state;
  }

  /** Resolves once a master has taken it into data exchange, and otherwise says why none has. */
  async ready(timeout: Time = "30s"): Promise<void> {
    if (this.state === "data-exchange") return;
    await this.next("state", { where: ({ state }) => state === "data-exchange", timeout }).catch((error: unknown) => {
      if (!(error instanceof ProfibusError) || error.code !== "timeout") throw error;
      const { address, state, message } = this.#view;
      const cause = message === "" ? state : `${state}: ${message}`;
      throw new ProfibusError("timeout", `slave ${address} is not in data exchange after ${timeout} (${cause})`, {
        state,
      });
    });
  }

  /** The outputs that are applied. While no master drives them they are zeros, and not `fresh`. */
  outputs(): Snapshot {
    return this.#image.read();
  }

  /** The inputs as last written. */
  inputs(): Uint8Array {
    return this.#image.written();
  }

  setInputs(data: BytesInput): void {
    this.#image.write(data);
  }

  /** Changes some inputs, all in the same frame. */
  updateInputs(change: (inputs: Draft) => void): void {
    this.#image.update(change);
  }

  /** Replaces the application's part of the diagnosis, and tells the master. Without options, all is well again. */
  async setDiagnosis(options: DiagnosisOptions = {}): Promise<void> {
    checkKeys("setDiagnosis", options, ["extended", "fault", "static"]);
    const extended = toBytes(options.extended ?? []);
    checkInteger("the length of an extended diagnosis", extended.length, 0, maxExtendedDiagnosis(this.#dpv1));
    const fault = options.fault ?? extended.length > 0;
    await this.#remote.call("setDiagnosis", { extended, fault, static: options.static ?? false });
  }

  /** Adds or replaces a DP-V1 record. */
  async setRecord(record: DpRecord): Promise<void> {
    this.#checkDpv1();
    await this.#remote.call("setRecord", checkRecord(record));
  }

  /** Resolves when the master has acknowledged the alarm. */
  async raiseAlarm(alarm: AlarmOptions): Promise<void> {
    checkKeys("an alarm", alarm, ["type", "slot", "specifier", "data"]);
    const { type, slot = 0, specifier = "none", data = [] } = alarm;
    this.#checkDpv1();
    const bytes = toBytes(data);
    checkInteger("slot", slot, 0, MAX_SLOT);
    checkInteger("the length of an alarm's data", bytes.length, 0, MAX_ALARM_DATA);
    checkChoice("specifier", specifier, ALARM_SPECIFIERS);
    await this.#remote.call("raiseAlarm", { type, slot, specifier, data: bytes });
  }

  /** As a power cut: it falls silent and loses its parameters. It keeps its address and its records. */
  async powerOff(): Promise<void> {
    await this.#remote.call("power", false);
  }

  async powerOn(): Promise<void> {
    await this.#remote.call("power", true);
  }

  #checkDpv1(): void {
    if (this.#dpv1) return;
    throw new ProfibusError(
      "invalid-argument",
      "records and alarms are part of DP-V1: start the slave with dpv1: true",
    );
  }
}

/** Starts a DP slave. Any number can share a bus. */
export async function startDpSlave(bus: Bus, options: DpSlaveOptions): Promise<DpSlaveHandle> {
  checkKeys("a DP slave", options, DEVICE_KEYS);
  const plan = planSlave(options);
  const { minResponseBits } = parametersOn(bus, { minResponse: options.minResponse });
  return new DpSlaveHandle(await bus.client.start(dpSlaveProgram, { plan, minResponseBits }), plan);
}
