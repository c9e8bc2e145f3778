import type { Clock, Timer } from "../../src/phl/clock.js";
import type { LineListener } from "../serial/line.js";

/** One thing that a line reported, with its time. */
export type RawRecord =
  | { readonly kind: "bytes"; readonly bytes: Uint8Array; readonly timeUs: number }
  | { readonly kind: "damaged"; readonly byte: number; readonly timeUs: number }
  | { readonly kind: "silence"; readonly timeUs: number }
  | { readonly kind: "link"; readonly up: boolean; readonly cause: string }
  | { readonly kind: "overrun"; readonly lostBytes: number };

/** Records travel in batches, since a message costs more than a read. */
const BATCH_US = 5000;
/** What may wait for a reader that is held up. A record counts as 256 bytes beside its own. */
const MAX_WEIGHT = 32 << 20;

export const weightOf = (record: RawRecord): number => 256 + (record.kind === "bytes" ? record.bytes.length : 0);

/** Stamps what a line reports, for a reader in another thread. */
export class RawTap implements LineListener {
  #batch: RawRecord[] = [];
  #lostBytes = 0;
  readonly #flush: Timer;

  /** `addWeight` adds to what the reader has not yet taken, and gives the total before. */
  constructor(
    private readonly clock: Clock,
    private readonly deliver: (records: RawRecord[]) => void,
    private readonly addWeight: (weight: number) => number = () => 0,
  ) {
    this.#flush = clock.timer(() => this.flush());
  }

  onBytes(bytes: Uint8Array): void {
    if (this.#admits(bytes.length))
      this.#add({ kind: "bytes", bytes: new Uint8Array(bytes), timeUs: this.clock.now() });
  }

  onDamaged(byte: number): void {
    if (this.#admits(1)) this.#add({ kind: "damaged", byte, timeUs: this.clock.now() });
  }

  onSilence(): void {
    if (this.#admits(0)) this.#add({ kind: "silence", timeUs: this.clock.now() });
  }

  onLink(up: boolean, cause: string): void {
    this.#add({ kind: "link", up, cause });
  }

  flush(): void {
    const batch = this.#batch;
    this.#batch = [];
    if (batch.length > 0) this.deliver(batch);
  }

  #admits(bytes: number): boolean {
    if (this.addWeight(0) > MAX_WEIGHT) {
      this.#lostBytes += bytes;
      return false;
    }
    if (this.#lostBytes > 0) this.#add({ kind: "overrun", lostBytes: this.#lostBytes });
    this.#lostBytes = 0;
    return true;
  }

  #add(record: RawRecord): void {
    this.addWeight(weightOf(record));
    if (this.#batch.push(record) === 1) this.#flush.at(this.clock.now() + BATCH_US);
  }
}
