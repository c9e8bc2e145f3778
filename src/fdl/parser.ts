import type { BrokenReason, Frame } from "../phl/received.js";
import { type BytesInput, toBytes } from "../text/hex.js";
import { frameAt } from "./decode.js";
import { MAX_FRAME_LENGTH, NO_DATA } from "./frame-format.js";
import { type Damage, type Ending, findResumption, isRemainder, undamagedFrameAt } from "./resynchronise.js";

export interface FrameListener {
  onFrame(frame: Frame): void;
  /** `bytes` are at most one frame's length; longer noise comes in several pieces. */
  onBroken(reason: BrokenReason, bytes: Uint8Array): void;
}

/**
 * Cuts a byte stream into frames, by delimiter and length. Every byte is reported once and in order, and in a stream
 * without pauses the result does not depend on the chunking. It never holds back more than three frames' worth.
 */
export class FrameParser {
  readonly #listener: FrameListener;
  /** Frames keep a view of this, so it is replaced, never changed. */
  #bytes = NO_DATA;
  #at = 0;
  #damage: Damage[] = [];
  /** Whether a frame is known to begin at `#at`. If not, an E5 or a token there may be a broken frame's data. */
  #aligned = true;
  /** Silence has just ended a frame early. If the adapter only held its bytes back, the rest comes next. */
  #cutShort = false;

  constructor(listener: FrameListener) {
    this.#listener = listener;
  }

  /** How many bytes have been taken and not yet reported. */
  get pending(): number {
    return this.#bytes.length - this.#at;
  }

  /** Takes the next bytes, and copies them. */
  push(input: BytesInput): void {
    const chunk = input instanceof Uint8Array ? input : toBytes(input);
    const held = this.pending;
    const bytes = new Uint8Array(held + chunk.length);
    if (held > 0) bytes.set(this.#bytes.subarray(this.#at));
    bytes.set(chunk, held);
    if (this.#damage.length > 0) {
      this.#damage = this.#damage.filter((damage) => damage.at >= this.#at);
      for (const damage of this.#damage) damage.at -= this.#at;
    }
    this.#bytes = bytes;
    this.#at = 0;
    if (this.#cutShort && isRemainder(bytes)) this.#aligned = false;
    this.#cutShort = false;
    this.#scan(undefined);
  }

  /** Takes a character that the UART objected to. No frame that contains it is accepted. */
  pushDamaged(byte: number, reason: "parity" | "framing"): void {
    this.#damage.push({ at: this.#bytes.length, reason });
    this.push(Uint8Array.of(byte));
  }

  /** The line has gone idle: whatever is pending ends here, and the next byte begins a frame. */
  silence(): void {
    if (this.#aligned && this.pending > 0) this.#cutShort = frameAt(this.#bytes, this.#at) === "truncated";
    this.#scan("silence");
    this.#aligned = true;
  }

  /** The capture is over. */
  end(): void {
    this.#scan("file");
    this.#aligned = true;
  }

  #scan(ending: Ending): void {
    while (this.#at < this.#bytes.length) {
      const bytes = this.#bytes;
      const at = this.#at;
      let reason: BrokenReason = "start-delimiter";
      if (this.#aligned) {
        const frame = this.#damage.length === 0 ? frameAt(bytes, at) : undamagedFrameAt(bytes, at, this.#damage);
        if (typeof frame !== "string") {
          this.#at = at + frame.length;
          this.#listener.onFrame(frame);
          continue;
        }
        if (frame === "truncated" && ending === undefined) return;
        reason = frame;
      }
      if (!this.#skipNoise(reason, ending)) return;
    }
  }

  /** Reports the bytes up to the next frame, unless it takes more bytes to tell where that is. */
  #skipNoise(reason: BrokenReason, ending: Ending): boolean {
    const bytes = this.#bytes;
    const start = this.#at;
    const next = findResumption({ bytes, start, aligned: this.#aligned, damage: this.#damage, ending });
    if (next === "wait") return false;
    const end = next === "none" ? Math.min(start + MAX_FRAME_LENGTH, bytes.length) : next;
    this.#at = end;
    this.#aligned = next !== "none";
    const damage = this.#damage.find(({ at }) => at >= start && at < end);
    if (end > start) this.#listener.onBroken(damage?.reason ?? reason, bytes.slice(start, end));
    return true;
  }
}
