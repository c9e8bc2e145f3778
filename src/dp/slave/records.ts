import { sameBytes } from "../../text/hex.js";
import type { Emit } from "../callbacks.js";
import { Dpv1Error, type Dpv1Pdu, MAX_RECORD_LENGTH } from "../dpv1.js";
import { CALL_INDEX, IM0_CALL } from "../identification.js";
import type { CheckedRecord, SlavePlan } from "../slave-plan.js";
import type { DpSlaveEvents } from "./events.js";

/** What a slave keeps for each DP-V1 connection. */
export interface Connection {
  /** It waits for the master's poll. */
  response: Dpv1Pdu | undefined;
  /** I&M0 has been called, so the next read of the call's index gives it. */
  called: boolean;
}

const keyOf = (slot: number, index: number): number => (slot << 8) | index;

/** A slave's DP-V1 records, and its I&M0. A master can change a record, but never add one. */
export class SlaveRecords {
  readonly #records = new Map<number, CheckedRecord>();
  readonly #slots = new Set([0]);

  constructor(
    private readonly plan: SlavePlan,
    private readonly emit: Emit<DpSlaveEvents>,
  ) {
    for (const record of plan.records) this.set(record);
  }

  set(record: CheckedRecord): void {
    this.#records.set(keyOf(record.slot, record.index), record);
    this.#slots.add(record.slot);
  }

  /** Serves a read or a write. Gives the response, or the code of the error. */
  serve(request: Dpv1Pdu | undefined, connection: Connection): Dpv1Pdu | number {
    if (request?.kind !== "read" && request?.kind !== "write") return Dpv1Error.unsupported;
    const { slot, index } = request;
    const record = this.#records.get(keyOf(slot, index));
    const call = record === undefined && slot === 0 && index === CALL_INDEX;
    if (record === undefined && !call) return this.#slots.has(slot) ? Dpv1Error.index : Dpv1Error.slot;
    if (request.kind === "read") {
      if (call && !connection.called) return Dpv1Error.state;
      if (call) connection.called = false;
      const data = (record?.data ?? this.plan.identification).subarray(0, request.length);
      return { kind: "record", slot, index, data };
    }
    const { data } = request as Extract<Dpv1Pdu, { data: Uint8Array }>;
    if (record === undefined) {
      connection.called = sameBytes(data, IM0_CALL);
      if (!connection.called) return Dpv1Error.parameter;
    } else {
      if (!record.writable) return Dpv1Error.denied;
      if (data.length > MAX_RECORD_LENGTH) return Dpv1Error.length;
      this.set({ ...record, data });
      this.emit("record", { slot, index, data: data.slice() });
    }
    return { kind: "written", slot, index, length: data.length };
  }
}
