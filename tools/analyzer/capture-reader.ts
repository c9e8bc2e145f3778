import { isUtf8 } from "node:buffer";
import { fileError } from "../../src/errors.js";
import { decodeFrame } from "../../src/fdl/decode.js";
import { FrameParser } from "../../src/fdl/parser.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import { HexReader } from "./hex-reader.js";
import { isPcap, PcapReader } from "./pcap-reader.js";

export const FORMATS = ["auto", "raw", "hex", "pcap"] as const;
export type Format = (typeof FORMATS)[number];

/** Only pcap has times. */
export interface CaptureListener {
  onFrame(frame: Frame, timeUs?: number): void;
  onBroken(reason: BrokenReason, bytes: Uint8Array, timeUs?: number): void;
}

interface Reader {
  push(chunk: Uint8Array): void;
  end(): unknown;
}

/** This much without a control character is text, since every frame with a checksum ends in one. */
const SURELY_TEXT = 1024;
const MAGIC_LENGTH = 4;
const GZIP_MAGIC = [0x1f, 0x8b, 0x08];

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xfe && second === 0xff) return "utf-16be";
  return first === 0xff && second === 0xfe ? "utf-16le" : "utf-8";
}

/** The format of a stream that starts with `head`, or nothing if it takes more bytes to tell. */
function formatOf(head: Uint8Array, complete: boolean): Format | undefined {
  if (isPcap(head)) return "pcap";
  const text = new TextDecoder(encodingOf(head)).decode(head, { stream: !complete });
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what tells bytes from text
  const controls = /[\x00-\x08\x0e-\x19\x1b-\x1f]/.test(text);
  // A comment may be in any encoding.
  const foreign = /[^\n-~\t]/.test(text.replace(/#.*/g, "")) && !isUtf8(head);
  const mayBeMagic = !complete && head.length < MAGIC_LENGTH && head[0] !== 0xdc && head[0] !== 0xe5;
  if (controls || foreign) return mayBeMagic ? undefined : "raw";
  return complete || head.length >= SURELY_TEXT || /\w\w\s*[\r\n]/.test(text) ? "hex" : undefined;
}

/** Reads raw bytes, hex text, pcap or pcapng as a stream, and tells them apart by their first bytes. */
export class CaptureReader {
  #reader: Reader | undefined;
  #head = new Uint8Array(0);

  constructor(
    private readonly name: string,
    private readonly format: Format,
    private readonly listener: CaptureListener,
  ) {}

  push(chunk: Uint8Array): void {
    if (this.#reader !== undefined) {
      this.#reader.push(chunk);
    } else {
      this.#head = new Uint8Array(Buffer.concat([this.#head, chunk]));
      this.#choose(false);
    }
  }

  /** Gives a warning if the capture ends in the middle of a record. */
  end(): string | undefined {
    if (this.#reader === undefined) this.#choose(true);
    const left = this.#reader?.end();
    return left ? `${this.name} is cut short: its last ${left} bytes are not a whole packet` : undefined;
  }

  #choose(complete: boolean): void {
    const format = this.format === "auto" ? formatOf(this.#head, complete) : this.format;
    if (format === undefined) return;
    if (this.format === "auto" && GZIP_MAGIC.every((byte, at) => this.#head[at] === byte)) {
      throw fileError(this.name, undefined, 'this is compressed: unpack it, or pipe it in through "zcat"');
    }
    this.#reader = this.#open(format);
    this.#reader.push(this.#head);
  }

  #open(format: Format): Reader {
    const { name, listener } = this;
    if (format === "raw") return new FrameParser(listener);
    if (format === "hex") return new HexReader(name, new FrameParser(listener), encodingOf(this.#head));
    return new PcapReader(name, (bytes, timeUs, whole) => {
      const frame = whole ? decodeFrame(bytes) : "truncated";
      if (typeof frame === "string") listener.onBroken(frame, bytes, timeUs);
      else listener.onFrame(frame, timeUs);
    });
  }
}
