import { BROADCAST } from "../../src/fdl/frame-format.js";
import type { FdlMaster } from "../../src/fdl/master.js";
import { BridgeCall } from "../bridge/call.js";
import { HANDOFF_SAP } from "../handoff/frames.js";
import { encodeMobility, type MobilityMessage } from "./messages.js";

/** One bridge master's mobility messages. They leave with the token, or as the answer to an inquiry. */
export class Outbox {
  onEmpty: (() => void) | undefined;
  readonly #calls = new Set<BridgeCall>();

  constructor(
    private readonly master: FdlMaster,
    /** No message outlives its procedure. */
    private readonly timeoutUs: number,
  ) {}

  get empty(): boolean {
    return this.#calls.size === 0;
  }

  send(message: MobilityMessage): void {
    const data = encodeMobility(message);
    const call = new BridgeCall("sdn", BROADCAST, HANDOFF_SAP, () => data);
    call.timeoutUs = this.timeoutUs;
    call.done = () => {
      this.#calls.delete(call);
      if (this.empty) this.onEmpty?.();
    };
    this.#calls.add(call);
    this.master.request(call);
  }

  /** Takes the oldest message out of the master's queue. */
  take(): Uint8Array | undefined {
    for (const call of this.#calls) {
      if (!this.master.withdraw(call)) continue;
      this.#calls.delete(call);
      return call.data;
    }
    return undefined;
  }
}
