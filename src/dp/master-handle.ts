import { ProfibusError } from "../errors.js";
import { BUS_SETTING_KEYS, type BusSettings } from "../fdl/parameters.js";
import { type Bus, parametersOn } from "../host/bus.js";
import type { Remote } from "../host/client.js";
import { StationHandle } from "../host/emitter.js";
import { type BytesInput, toBytes } from "../text/hex.js";
import { checkKeys, keysOf } from "../text/keys.js";
import { didYouMean } from "../text/nearest.js";
import type { Time } from "../text/units.js";
import { checkChoice, positiveTime } from "./checks.js";
import type { DescribedDiagnosis } from "./diagnosis-words.js";
import { MAX_RECORD_LENGTH } from "./dpv1.js";
import { groupMask } from "./global-control.js";
import type { Identification } from "./identification.js";
import { ProcessImage } from "./image.js";
import type { Dpv1Access } from "./master/acyclic.js";
import type { DpMasterEvents, DpStatistics } from "./master/events.js";
import { PolledSlave, type SlaveView } from "./master/polled-slave.js";
import { type DpMasterApi, dpMasterProgram } from "./master/program.js";
import type { AddressChange, AddressChanged } from "./master/services.js";
import { DP_MODES, type MasterPlan, planMaster } from "./master-plan.js";
import { mirrored } from "./mirror.js";
import type { DpMasterSettings, DpMode } from "./settings.js";

export interface DpMasterOptions extends DpMasterSettings, BusSettings {
  /** The application calls `acknowledge` itself. By default an alarm is acknowledged once its listeners have run. */
  readonly manualAcknowledge?: boolean | undefined;
}

/** The name of one of this master's slaves, or any station's address. */
export type Target = string | number;

export interface Dpv1Options {
  /** By default 1 for a slave that this master runs with `dpv1`, and otherwise 2. */
  readonly class?: 1 | 2 | undefined;
  /** 5 s by default, and more on a slow bus. */
  readonly timeout?: Time | undefined;
}

export interface RecordOptions extends Dpv1Options {
  readonly slot: number;
  readonly index: number;
}

export interface GlobalControlOptions {
  readonly sync?: boolean | undefined;
  readonly unsync?: boolean | undefined;
  readonly freeze?: boolean | undefined;
  readonly unfreeze?: boolean | undefined;
  /** From 1 to 8. By default every slave. */
  readonly groups?: readonly number[] | undefined;
}

const MASTER_KEYS = [
  ...BUS_SETTING_KEYS,
  ...keysOf<Omit<DpMasterOptions, keyof BusSettings>>({
    address: true,
    slaves: true,
    mode: true,
    cycleTime: true,
    repeatFor: true,
    applicationTimeout: true,
    manualAcknowledge: true,
  }),
];
const DPV1_KEYS = ["class", "timeout", "slot"];
/** One object may describe a record for the slave, for writing it and for reading it back. */
const RECORD_KEYS = [...DPV1_KEYS, "index", "data", "writable"];

/** A running DP master. */
export class DpMasterHandle extends StationHandle<DpMasterEvents> {
  readonly address: number;
  readonly slaves: readonly PolledSlave[];
  readonly #remote: Remote<DpMasterApi, DpMasterEvents>;
  readonly #view: { mode: DpMode };

  /** @internal */
  constructor(remote: Remote<DpMasterApi, DpMasterEvents>, plan: MasterPlan, manualAcknowledge: boolean) {
    const view = { mode: plan.mode };
    const state = plan.mode === "stop" ? "stopped" : "starting";
    const views = new Map<string, SlaveView>(
      plan.slaves.map(({ name }) => [name, { state, message: "", diagnosis: undefined }]),
    );
    const viewOf = (name: string): SlaveView => views.get(name) as SlaveView;
    super(
      mirrored(remote, {
        mode: ({ mode }) => Object.assign(view, { mode }),
        state: ({ slave, state, message }) => {
          Object.assign(viewOf(slave), { state, message }, state === "missing" && { diagnosis: undefined });
        },
        diagnosis: (diagnosis) => Object.assign(viewOf(diagnosis.slave), { diagnosis }),
        alarm: (alarm) => {
          if (manualAcknowledge) return;
          // If this fails, the master finds the alarm in the diagnosis again, or the slave has restarted.
          Promise.resolve()
            .then(() => remote.call("acknowledge", alarm))
            .catch(() => {});
        },
      }),
    );
    this.address = plan.address;
    this.#remote = remote;
    this.#view = view;
    const nowUs = (): number => remote.client.connection.now();
    this.slaves = plan.slaves.map(
      (slave) => new PolledSlave(slave, viewOf(slave.name), new ProcessImage(slave.memory, nowUs), this),
    );
  }

  get mode(): DpMode {
    return this.#view.mode;
  }

  slave(name: string): PolledSlave {
    const slave = this.slaves.find((candidate) => candidate.name === name);
    if (slave !== undefined) return slave;
    const names = this.slaves.map((candidate) => candidate.name);
    throw new ProfibusError("invalid-argument", `no slave is named "${name}"${didYouMean(String(name), names)}`);
  }

  /** Resolves when the slaves have been told. */
  async setMode(mode: DpMode): Promise<void> {
    await this.#remote.call("setMode", checkChoice("mode", mode, DP_MODES));
  }

  /** Resolves when every slave in data exchange has the outputs written so far, and has sent new inputs. */
  async cycle(): Promise<void> {
    await this.#remote.call("cycle", undefined);
  }

  /** Sync and freeze. The command follows the outputs written so far; await `cycle` to get the frozen inputs. */
  async globalControl(options: GlobalControlOptions): Promise<void> {
    checkKeys("globalControl", options, ["sync", "unsync", "freeze", "unfreeze", "groups"]);
    const { sync = false, unsync = false, freeze = false, unfreeze = false, groups } = options;
    if (groups?.length === 0) {
      throw new ProfibusError("invalid-argument", "groups is empty: name a group, or leave it out for every slave");
    }
    await this.#remote.call("globalControl", { sync, unsync, freeze, unfreeze, groups: groupMask(groups) });
  }

  /** For `manualAcknowledge`. Until then the slave may hold back its next alarm. */
  async acknowledge(alarm: DpMasterEvents["alarm"]): Promise<void> {
    await this.#remote.call("acknowledge", alarm);
  }

  statistics(): Promise<DpStatistics> {
    return this.#remote.call("statistics", undefined);
  }

  /** Slave_Diag */
  async readDiagnosis(target: Target): Promise<DescribedDiagnosis> {
    return this.#remote.call("readDiagnosis", this.#addressOf(target));
  }

  /** Get_Cfg */
  async readConfig(target: Target): Promise<Uint8Array> {
    return this.#remote.call("read", { to: this.#addressOf(target), service: "getConfig" });
  }

  /** Rd_Inp, which also works on another master's slave. */
  async readInputs(target: Target): Promise<Uint8Array> {
    return this.#remote.call("read", { to: this.#addressOf(target), service: "readInputs" });
  }

  /** Rd_Outp, which also works on another master's slave. */
  async readOutputs(target: Target): Promise<Uint8Array> {
    return this.#remote.call("read", { to: this.#addressOf(target), service: "readOutputs" });
  }

  /** Set_Slave_Add. It is refused if a master owns the slave, or if the new address is taken. */
  async setAddress(target: Target, change: AddressChange): Promise<AddressChanged> {
    checkKeys("setAddress", change, ["address", "ident", "lock"]);
    const { address, ident, lock } = change;
    return this.#remote.call("setAddress", { to: this.#addressOf(target), address, ident, lock });
  }

  /** Reads a DP-V1 record, or its first `length` bytes. */
  async readRecord(
    target: Target,
    options: RecordOptions & { readonly length?: number | undefined },
  ): Promise<Uint8Array> {
    checkKeys("readRecord", options, [...RECORD_KEYS, "length"]);
    const { slot, index, length = MAX_RECORD_LENGTH } = options;
    return this.#remote.call("readRecord", { ...this.#access(target, slot, options), index, length });
  }

  /** Writes a DP-V1 record. After `no-reply` or `timeout` it may have been written all the same. */
  async writeRecord(target: Target, options: RecordOptions & { readonly data: BytesInput }): Promise<void> {
    checkKeys("writeRecord", options, RECORD_KEYS);
    const { slot, index, data } = options;
    await this.#remote.call("writeRecord", { ...this.#access(target, slot, options), index, data: toBytes(data) });
  }

  /** Reads I&M0, by default that of slot 0. */
  async identify(
    target: Target,
    options: Dpv1Options & { readonly slot?: number | undefined } = {},
  ): Promise<Identification> {
    checkKeys("identify", options, DPV1_KEYS);
    return this.#remote.call("identify", this.#access(target, options.slot ?? 0, options));
  }

  #addressOf(target: Target): number {
    return typeof target === "string" ? this.slave(target).address : target;
  }

  #access(target: Target, slot: number, options: Dpv1Options): Dpv1Access {
    const timeoutUs = options.timeout === undefined ? undefined : positiveTime("timeout", options.timeout);
    return { to: this.#addressOf(target), slot, class: options.class, timeoutUs };
  }
}

/** Starts a DP master. It joins the ring or founds one, and then takes its slaves into data exchange. */
export async function startDpMaster(bus: Bus, options: DpMasterOptions): Promise<DpMasterHandle> {
  checkKeys("a DP master", options, MASTER_KEYS);
  const { address, slaves, mode, cycleTime, repeatFor, applicationTimeout, manualAcknowledge, ...settings } = options;
  const plan = planMaster(options, parametersOn(bus, settings));
  return new DpMasterHandle(await bus.client.start(dpMasterProgram, plan), plan, manualAcknowledge ?? false);
}
