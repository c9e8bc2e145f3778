import type { LineListener } from "./line.js";

const MARK = 0xff;

/** Undoes the kernel's PARMRK: `FF FF` is the byte FF, and `FF 00 x` is a damaged x. Reads may end anywhere. */
export class MarkDecoder {
  /** How many bytes of a mark have come. */
  #marked = 0;

  constructor(private readonly listener: Pick<LineListener, "onBytes" | "onDamaged">) {}

  /** Overwrites `bytes`. */
  push(bytes: Uint8Array): void {
    let kept = 0;
    for (let i = 0; i < bytes.length; i++) {
      const byte = bytes[i] as number;
      if (this.#marked === 0) {
        if (byte === MARK) this.#marked = 1;
        else bytes[kept++] = byte;
      } else if (this.#marked === 1 && byte === MARK) {
        this.#marked = 0;
        bytes[kept++] = MARK;
      } else if (this.#marked === 1 && byte === 0) {
        this.#marked = 2;
      } else {
        this.#marked = 0;
        if (kept > 0) this.listener.onBytes(bytes.subarray(0, kept));
        kept = 0;
        this.listener.onDamaged(byte);
      }
    }
    if (kept > 0) this.listener.onBytes(kept === bytes.length ? bytes : bytes.subarray(0, kept));
  }

  reset(): void {
    this.#marked = 0;
  }
}
