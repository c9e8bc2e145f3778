import { ProfibusError } from "../errors.js";
import { type BytesInput, toBytes } from "../text/hex.js";
import { countBytes } from "./bytes.js";
import { FRESH_UNTIL, type MailboxMemory, MailboxReader, MailboxWriter, NUMBER, TAKEN_AT } from "./mailbox.js";
import { Draft, Snapshot } from "./values.js";

/** One slave's process data, as the station and the application share it. */
export interface ImageMemory {
  /** Which end the station is. */
  readonly role: "master" | "slave";
  /** The slave, as messages name it. */
  readonly label: string;
  /** A master's inputs, or a slave's outputs. */
  readonly received: MailboxMemory;
  readonly sent: MailboxMemory;
  /** What is sent until the application writes. */
  readonly initial: Uint8Array;
  /** How long what the application writes is valid. */
  readonly lifetimeUs: number;
}

/** The application's end of one slave's process data. There is one for each `ImageMemory`. */
export class ProcessImage {
  readonly #received: MailboxReader;
  readonly #sent: MailboxWriter;
  #written: Uint8Array;

  constructor(
    private readonly memory: ImageMemory,
    private readonly nowUs: () => number,
  ) {
    this.#received = new MailboxReader(memory.received);
    this.#sent = new MailboxWriter(memory.sent);
    this.#written = memory.initial;
  }

  /** Stale inputs keep their last bytes but refuse the accessors. Stale outputs are zeros, their safe state. */
  read(): Snapshot {
    const { bytes, stamps } = this.#received.read();
    const now = this.nowUs();
    const ageUs = stamps[NUMBER] === 0 ? Number.POSITIVE_INFINITY : now - (stamps[TAKEN_AT] as number);
    if (now < (stamps[FRESH_UNTIL] as number)) return new Snapshot(bytes.slice(), true, ageUs);
    if (this.memory.role === "slave") return new Snapshot(new Uint8Array(bytes.length), false, ageUs);
    const refusal = `the inputs of ${this.memory.label} are stale: check "fresh" before you read a value`;
    return new Snapshot(bytes.slice(), false, ageUs, refusal);
  }

  /** A copy of what was last written, or zeros if the station has since made it safe. */
  written(): Uint8Array {
    return this.#sent.discarded ? new Uint8Array(this.#written.length) : this.#written.slice();
  }

  write(data: BytesInput): void {
    const { label, role, sent, lifetimeUs } = this.memory;
    const bytes = toBytes(data);
    if (bytes.length !== sent.length) {
      const what = countBytes(sent.length, role === "master" ? "output" : "input");
      throw new ProfibusError("invalid-argument", `${label} has ${what}, not ${bytes.length}`);
    }
    const now = this.nowUs();
    this.#written = bytes;
    this.#sent.write(bytes, now, now + lifetimeUs);
  }

  /** All changes go out in one frame. If `change` throws, none does. */
  update(change: (draft: Draft) => void): void {
    const draft = new Draft(this.written());
    const result: unknown = change(draft);
    if (result instanceof Promise) {
      throw new ProfibusError("invalid-argument", "the function that changes process data must not be async");
    }
    this.write(draft.bytes);
  }
}
