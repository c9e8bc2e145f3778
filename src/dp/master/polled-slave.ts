import { ProfibusError } from "../../errors.js";
import type { Emitter } from "../../host/emitter.js";
import type { BytesInput } from "../../text/hex.js";
import type { Time } from "../../text/units.js";
import type { DescribedDiagnosis } from "../diagnosis-words.js";
import type { ProcessImage } from "../image.js";
import type { LinkPlan } from "../master-plan.js";
import type { Draft, Snapshot } from "../values.js";
import type { DpMasterEvents, SlaveStatus } from "./events.js";

/** What the events have said so far. */
export interface SlaveView {
  state: SlaveStatus;
  message: string;
  diagnosis: DescribedDiagnosis | undefined;
}

/** One slave of a running master, with its part of the process image. */
export class PolledSlave {
  readonly name: string;
  readonly address: number;
  readonly inputBytes: number;
  readonly outputBytes: number;
  readonly #view: SlaveView;
  readonly #image: ProcessImage;
  readonly #master: Emitter<DpMasterEvents>;

  /** @internal */
  constructor(plan: LinkPlan, view: SlaveView, image: ProcessImage, master: Emitter<DpMasterEvents>) {
    this.name = plan.name;
    this.address = plan.address;
    this.inputBytes = plan.inputBytes;
    this.outputBytes = plan.outputBytes;
    this.#view = view;
    this.#image = image;
    this.#master = master;
  }

  /** As of the last event. To know whether inputs can be trusted right now, ask `inputs().fresh`. */
  get state(): SlaveStatus {
    return this.#view.state;
  }

  /** Why it is in this state, and what to do about it. */
  get message(): string {
    return this.#view.message;
  }

  get diagnosis(): DescribedDiagnosis | undefined {
    return this.#view.diagnosis;
  }

  /** Resolves once it is in data exchange, and otherwise says why it is not. */
  async ready(timeout: Time = "30s"): Promise<void> {
    if (this.state === "data-exchange") return;
    const where = ({ slave, state }: DpMasterEvents["state"]): boolean =>
      slave === this.name && state === "data-exchange";
    await this.#master.next("state", { where, timeout }).catch((error: unknown) => {
      if (!(error instanceof ProfibusError) || error.code !== "timeout") throw error;
      const { name, address, state, message } = this;
      const cause = message === "" ? state : `${state}: ${message}`;
      const text = `slave "${name}" (${address}) is not in data exchange after ${timeout} (${cause})`;
      throw new ProfibusError("timeout", text, { state });
    });
  }

  /** The inputs of the latest exchange. */
  inputs(): Snapshot {
    return this.#image.read();
  }

  /** The outputs as last written, or zeros if they have been made safe since. */
  outputs(): Uint8Array {
    return this.#image.written();
  }

  /** Sets all outputs. They are sent from the next exchange on. */
  setOutputs(data: BytesInput): void {
    this.#image.write(data);
  }

  /** Changes some outputs, all in the same frame. */
  updateOutputs(change: (outputs: Draft) => void): void {
    this.#image.update(change);
  }
}
