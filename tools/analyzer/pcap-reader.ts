import { fileError, type ProfibusError } from "../../src/errors.js";
import {
  FILE_HEADER_LENGTH,
  LINK_PROFIBUS,
  LINK_USER0,
  MAGIC_MICROSECONDS,
  MAGIC_NANOSECONDS,
  MAX_PACKET_LENGTH,
  RECORD_HEADER_LENGTH,
} from "./pcap-format.js";

/** `whole` is false for a packet that was longer than what the file kept of it. */
export type PacketListener = (bytes: Uint8Array, timeUs: number | undefined, whole: boolean) => void;

const SECTION_BLOCK = 0x0a0d0d0a;
const INTERFACE_BLOCK = 1;
const SIMPLE_PACKET_BLOCK = 3;
const PACKET_BLOCK = 6;
const BYTE_ORDER_MARK = 0x1a2b3c4d;
const TIME_RESOLUTION_OPTION = 9;
/** A block's type, and its length before and after. */
const BLOCK_OVERHEAD = 12;
const MAX_BLOCK_LENGTH = 1 << 20;
const MAX_INTERFACES = 256;
const CLASSIC_MAGICS = [MAGIC_MICROSECONDS, MAGIC_NANOSECONDS];

interface Interface {
  readonly profibus: boolean;
  readonly ticksPerSecond: number;
}

/** Whether these first bytes of a file are those of pcap or pcapng. */
export function isPcap(head: Uint8Array): boolean {
  if (head.length < 4) return false;
  const view = new DataView(head.buffer, head.byteOffset, 4);
  return [true, false].some((little) => [...CLASSIC_MAGICS, SECTION_BLOCK].includes(view.getUint32(0, little)));
}

const isProfibus = (linkType: number): boolean => linkType === LINK_PROFIBUS || linkType === LINK_USER0;

/** Reads pcap and pcapng in either byte order, in any chunking, holding at most one record. */
export class PcapReader {
  #bytes = new Uint8Array(0);
  #view = new DataView(this.#bytes.buffer);
  #at = 0;
  /** Where in the file `#bytes` starts. */
  #offset = 0;
  #little = true;
  /** Reads what lies at `#at`, and gives its length, or 0 if it is not all there yet. */
  #next: () => number = this.#fileHeader;
  #ticksPerUs = 1;
  #interfaces: Interface[] = [];
  #foreignLinkType: number | undefined;
  #hasProfibus = false;

  constructor(
    private readonly name: string,
    private readonly onPacket: PacketListener,
  ) {}

  push(chunk: Uint8Array): void {
    const rest = this.#bytes.subarray(this.#at);
    this.#bytes = new Uint8Array(rest.length + chunk.length);
    this.#bytes.set(rest);
    this.#bytes.set(chunk, rest.length);
    this.#view = new DataView(this.#bytes.buffer);
    this.#offset += this.#at;
    this.#at = 0;
    for (let length = this.#next(); length > 0; length = this.#next()) this.#at += length;
  }

  /** Gives the number of bytes of a last record that the file does not finish. */
  end(): number {
    if (this.#offset + this.#at === 0) throw fileError(this.name, undefined, "the pcap header is cut short");
    if (!this.#hasProfibus && this.#foreignLinkType !== undefined) throw this.#foreign(this.#foreignLinkType);
    return this.#bytes.length - this.#at;
  }

  #has(length: number): boolean {
    return this.#at + length <= this.#bytes.length;
  }

  #word(at: number): number {
    return this.#view.getUint32(this.#at + at, this.#little);
  }

  #half(at: number): number {
    return this.#view.getUint16(this.#at + at, this.#little);
  }

  #fileHeader(): number {
    if (!this.#has(FILE_HEADER_LENGTH)) return 0;
    if (!isPcap(this.#bytes)) throw fileError(this.name, undefined, "this is neither pcap nor pcapng");
    if (this.#word(0) === SECTION_BLOCK) {
      this.#next = this.#block;
      return this.#block();
    }
    this.#little = CLASSIC_MAGICS.includes(this.#word(0));
    this.#ticksPerUs = this.#word(0) === MAGIC_NANOSECONDS ? 1000 : 1;
    // The upper half holds flags.
    const linkType = this.#word(20) & 0xffff;
    if (!isProfibus(linkType)) throw this.#foreign(linkType);
    this.#next = this.#record;
    return FILE_HEADER_LENGTH;
  }

  #record(): number {
    if (!this.#has(RECORD_HEADER_LENGTH)) return 0;
    const length = this.#word(8);
    if (length > MAX_PACKET_LENGTH) throw this.#damaged(`a packet of ${length} bytes`);
    if (!this.#has(RECORD_HEADER_LENGTH + length)) return 0;
    const timeUs = this.#word(0) * 1e6 + this.#word(4) / this.#ticksPerUs;
    this.#packet(RECORD_HEADER_LENGTH, length, this.#word(12), timeUs);
    return RECORD_HEADER_LENGTH + length;
  }

  #block(): number {
    if (!this.#has(BLOCK_OVERHEAD)) return 0;
    const type = this.#word(0);
    if (type === SECTION_BLOCK) {
      if (this.#word(8) !== BYTE_ORDER_MARK) this.#little = !this.#little;
      if (this.#word(8) !== BYTE_ORDER_MARK) throw this.#damaged("a section without a byte-order mark");
      this.#interfaces = [];
    }
    const length = this.#word(4);
    const least = BLOCK_OVERHEAD + ({ [INTERFACE_BLOCK]: 8, [SIMPLE_PACKET_BLOCK]: 4, [PACKET_BLOCK]: 20 }[type] ?? 0);
    if (length < least || length > MAX_BLOCK_LENGTH || length % 4 !== 0) {
      throw this.#damaged(`a block of ${length} bytes`);
    }
    if (!this.#has(length)) return 0;
    if (this.#word(length - 4) !== length) throw this.#damaged("a block whose two lengths differ");
    if (type === INTERFACE_BLOCK) this.#addInterface(length);
    else if (type === PACKET_BLOCK) this.#timedPacket(length - least);
    else if (type === SIMPLE_PACKET_BLOCK && this.#interface(0).profibus) {
      this.#packet(12, Math.min(this.#word(8), length - least), this.#word(8), undefined);
    }
    return length;
  }

  #addInterface(length: number): void {
    if (this.#interfaces.length === MAX_INTERFACES) throw this.#damaged(`over ${MAX_INTERFACES} interfaces`);
    let ticksPerSecond = 1e6;
    for (let at = 16; at + 8 < length; at += 4 + Math.ceil(this.#half(at + 2) / 4) * 4) {
      if (this.#half(at) !== TIME_RESOLUTION_OPTION) continue;
      const exponent = this.#view.getUint8(this.#at + at + 4);
      ticksPerSecond = (exponent & 0x80 ? 2 : 10) ** (exponent & 0x7f);
    }
    const profibus = isProfibus(this.#half(8));
    if (profibus) this.#hasProfibus = true;
    else this.#foreignLinkType = this.#half(8);
    this.#interfaces.push({ profibus, ticksPerSecond });
  }

  #interface(index: number): Interface {
    const found = this.#interfaces[index];
    if (found === undefined) throw this.#damaged("a packet from an interface that was never described");
    return found;
  }

  #timedPacket(room: number): void {
    const { profibus, ticksPerSecond } = this.#interface(this.#word(8));
    const length = this.#word(20);
    if (length > room) throw this.#damaged("a packet that is longer than its block");
    const usPerTick = 1e6 / ticksPerSecond;
    const timeUs = this.#word(12) * 2 ** 32 * usPerTick + this.#word(16) * usPerTick;
    if (profibus) this.#packet(28, length, this.#word(24), timeUs);
  }

  #packet(at: number, length: number, originalLength: number, timeUs: number | undefined): void {
    // After a power failure a file may end in zeros, which read as empty packets.
    if (timeUs === 0 && length === 0) return;
    const start = this.#at + at;
    this.onPacket(this.#bytes.slice(start, start + length), timeUs, length >= originalLength);
  }

  #foreign(linkType: number): ProfibusError {
    const wanted = `${LINK_PROFIBUS} or ${LINK_USER0}`;
    return fileError(this.name, undefined, `link type ${linkType} is not PROFIBUS: give a capture of type ${wanted}`);
  }

  #damaged(what: string): ProfibusError {
    const where = `damaged at byte ${this.#offset + this.#at} (${what})`;
    return fileError(this.name, undefined, `${where}: only the part before that can be read`);
  }
}
