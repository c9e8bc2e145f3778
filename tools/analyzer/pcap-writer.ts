import { closeSync, openSync, writeSync } from "node:fs";
import { fileSystemError } from "../../hal/files.js";
import { decodeFrame } from "../../src/fdl/decode.js";
import {
  FILE_HEADER_LENGTH,
  LINK_PROFIBUS,
  type LinkType,
  MAGIC_MICROSECONDS,
  MAX_PACKET_LENGTH,
  RECORD_HEADER_LENGTH,
} from "./pcap-format.js";

/** Writes a pcap file. Only whole records are ever written, so the file stays readable if the process is killed. */
export class PcapWriter {
  #descriptor: number | undefined;
  readonly #buffer = Buffer.alloc(2 * MAX_PACKET_LENGTH);
  #length = FILE_HEADER_LENGTH;

  constructor(
    private readonly path: string,
    { linkType = LINK_PROFIBUS }: { readonly linkType?: LinkType | undefined } = {},
  ) {
    try {
      this.#descriptor = openSync(path, "w");
    } catch (error) {
      throw fileSystemError(path, error);
    }
    this.#buffer.writeUInt32LE(MAGIC_MICROSECONDS, 0);
    this.#buffer.writeUInt16LE(2, 4);
    this.#buffer.writeUInt16LE(4, 6);
    this.#buffer.writeUInt32LE(MAX_PACKET_LENGTH, 16);
    this.#buffer.writeUInt32LE(linkType, 20);
    this.flush();
  }

  /** Adds a frame, which reaches the file at the next `flush` at the latest. */
  write(timeUs: number, bytes: Uint8Array): void {
    this.#record(timeUs, bytes, bytes.length);
  }

  /**
   * Adds bytes that were rejected. The format has no place for parity, so those that would read back as a good frame
   * are marked as cut short.
   */
  writeBroken(timeUs: number, bytes: Uint8Array): void {
    this.#record(timeUs, bytes, typeof decodeFrame(bytes) === "string" ? bytes.length : bytes.length + 1);
  }

  flush(): void {
    const length = this.#length;
    this.#length = 0;
    if (this.#descriptor === undefined) return;
    try {
      for (let at = 0; at < length; ) at += writeSync(this.#descriptor, this.#buffer, at, length - at);
    } catch (error) {
      this.close();
      throw fileSystemError(this.path, error);
    }
  }

  close(): void {
    if (this.#length > 0) this.flush();
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #record(timeUs: number, bytes: Uint8Array, originalLength: number): void {
    const kept = bytes.length > MAX_PACKET_LENGTH ? bytes.subarray(0, MAX_PACKET_LENGTH) : bytes;
    const buffer = this.#buffer;
    if (this.#length + RECORD_HEADER_LENGTH + kept.length > buffer.length) this.flush();
    const at = this.#length;
    const wholeUs = Math.max(0, Math.round(timeUs));
    buffer.writeUInt32LE(Math.floor(wholeUs / 1e6) >>> 0, at);
    buffer.writeUInt32LE(wholeUs % 1e6, at + 4);
    buffer.writeUInt32LE(kept.length, at + 8);
    buffer.writeUInt32LE(originalLength, at + 12);
    buffer.set(kept, at + RECORD_HEADER_LENGTH);
    this.#length += RECORD_HEADER_LENGTH + kept.length;
  }
}
