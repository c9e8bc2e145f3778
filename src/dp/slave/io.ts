import type { Clock } from "../../phl/clock.js";
import { sameBytes } from "../../text/hex.js";
import type { Emit } from "../callbacks.js";
import type { GlobalControl } from "../global-control.js";
import { MailboxReader, MailboxWriter, NUMBER } from "../mailbox.js";
import type { SlavePlan } from "../slave-plan.js";
import type { DpSlaveEvents } from "./events.js";

/** A slave's inputs and outputs, with sync and freeze. */
export class SlaveIo {
  /** The outputs that are applied. */
  outputs: Uint8Array;
  synced = false;
  /** The outputs last received, which in sync mode wait for the next Sync. */
  #received: Uint8Array | undefined;
  #frozenInputs: Uint8Array | undefined;
  /** A master's outputs are applied, not the safe ones. */
  #driven = false;
  readonly #zeros: Uint8Array;
  readonly #looped: Uint8Array;
  readonly #fromApplication: MailboxReader;
  readonly #toApplication: MailboxWriter;

  constructor(
    private readonly plan: SlavePlan,
    private readonly clock: Clock,
    private readonly emit: Emit<DpSlaveEvents>,
  ) {
    this.outputs = this.#zeros = new Uint8Array(plan.outputBytes);
    this.#looped = new Uint8Array(plan.inputBytes);
    this.#fromApplication = new MailboxReader(plan.memory.sent);
    this.#toApplication = new MailboxWriter(plan.memory.received);
  }

  get frozen(): boolean {
    return this.#frozenInputs !== undefined;
  }

  /** Valid until the next call. */
  inputs(): Uint8Array {
    return this.#frozenInputs ?? this.#liveInputs();
  }

  /** `data` must not change afterwards. */
  receive(data: Uint8Array): void {
    this.#received = data;
    if (!this.synced) this.#apply(data, true);
  }

  /** The safe state, at once, even in sync mode. */
  clear(): void {
    this.#received = undefined;
    if (this.#driven) this.#apply(this.#zeros, false);
  }

  control({ clear, sync, unsync, freeze, unfreeze }: GlobalControl): void {
    if (clear) this.clear();
    if ((sync || unsync) && this.plan.sync) {
      if (this.synced && this.#received !== undefined) this.#apply(this.#received, true);
      this.synced = !unsync;
    }
    if ((freeze || unfreeze) && this.plan.freeze) {
      this.#frozenInputs = unfreeze ? undefined : this.#liveInputs().slice();
    }
  }

  endSyncAndFreeze(): void {
    this.synced = false;
    this.#frozenInputs = undefined;
  }

  #liveInputs(): Uint8Array {
    const { bytes, stamps } = this.#fromApplication.read();
    const inputs = stamps[NUMBER] === 0 ? this.plan.memory.initial : bytes;
    if (!this.plan.loopback) return inputs;
    const looped = this.#looped;
    for (let i = 0; i < looped.length; i++) looped[i] = this.outputs[i] ?? (inputs[i] as number);
    return looped;
  }

  #apply(data: Uint8Array, driven: boolean): void {
    const changed = (driven && !this.#driven) || !sameBytes(data, this.outputs);
    const timeUs = this.clock.now();
    this.outputs = data;
    this.#driven = driven;
    this.#toApplication.write(data, timeUs, driven ? Number.POSITIVE_INFINITY : 0);
    if (changed && data.length > 0) this.emit("outputs", { data: data.slice(), timeUs });
  }
}
