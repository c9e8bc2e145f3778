import { FrameParser } from "../../src/fdl/parser.js";
import { frameDurationUs, rs485 } from "../../src/phl/medium.js";
import type { CaptureListener } from "./capture-reader.js";

/** A parser for a live port, which gives each frame the time of its last byte. */
export class TimedParser {
  readonly #parser: FrameParser;
  readonly #characterUs: number;
  /** The reads whose bytes are not all reported yet: where each ends in the stream, and when it came. */
  readonly #reads: { readonly end: number; readonly timeUs: number }[] = [];
  #taken = 0;
  #reported = 0;
  #lastUs = 0;

  constructor(baud: number, listener: CaptureListener) {
    this.#characterUs = frameDurationUs(rs485(baud), 1);
    this.#parser = new FrameParser({
      onFrame: (frame) => listener.onFrame(frame, this.#timeAfter(frame.length)),
      onBroken: (reason, bytes) => listener.onBroken(reason, bytes, this.#timeAfter(bytes.length)),
    });
  }

  push(bytes: Uint8Array, timeUs: number): void {
    this.#note(bytes.length, timeUs);
    this.#parser.push(bytes);
  }

  pushDamaged(byte: number, timeUs: number): void {
    this.#note(1, timeUs);
    this.#parser.pushDamaged(byte, "parity");
  }

  silence(): void {
    this.#parser.silence();
  }

  #note(length: number, timeUs: number): void {
    this.#taken += length;
    this.#reads.push({ end: this.#taken, timeUs });
  }

  /** An adapter hands over many frames at once, so each is dated back by the wire time of what followed it. */
  #timeAfter(length: number): number {
    this.#reported += length;
    const index = this.#reads.findIndex(({ end }) => end >= this.#reported);
    this.#reads.splice(0, index);
    const { end, timeUs } = this.#reads[0] as { end: number; timeUs: number };
    this.#lastUs = Math.max(this.#lastUs, Math.round(timeUs - (end - this.#reported) * this.#characterUs));
    return this.#lastUs;
  }
}
