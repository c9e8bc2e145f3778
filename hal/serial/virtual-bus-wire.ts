import { CHARACTER_BITS } from "../../src/phl/character.js";
import { type Random, seededRandom } from "../../src/random.js";
import { bitsToUs } from "../../src/text/units.js";

/** How one imitated adapter behaves. */
export interface AdapterOptions {
  /** It hears what it sends. */
  readonly echo?: boolean | undefined;
  /** It holds received bytes for this long after the first, as a USB adapter's latency timer does. */
  readonly latencyUs?: number | undefined;
  /** It hands over received bytes as soon as it has this many. */
  readonly chunk?: number | undefined;
}

export interface WireOptions {
  readonly baud: number;
  /** The probability that a byte has one bit flipped. */
  readonly noise?: number | undefined;
  readonly seed?: number | undefined;
}

export interface WireCounters {
  /** Characters that crossed the wire. */
  bytes: number;
  /** Stretches in which senders overlapped. */
  collisions: number;
  /** Bytes that noise changed. */
  corrupted: number;
}

/** What a serial driver takes before a write has to wait. */
const SEND_BUFFER = 4096;
/** The payload of an FTDI adapter's USB packet. */
const USB_PACKET = 62;
/** Waking for every character would cost a core at high rates, so the middle of a frame moves in steps. */
const STEP_US = 500;
/** Of a frame that ends this soon, the first character needs no step of its own. */
const SHORT_US = 100;
/** Sums of character times are not exact. */
const ROUNDING_US = 1e-3;

/** One client's sending and receiving side. */
export class Adapter {
  readonly echo: boolean;
  /** When the first queued byte starts, or the last one ended. */
  startUs = 0;
  queued = 0;
  /** No byte of what is queued has left yet. */
  starting = false;
  /** When the held bytes are due. */
  dueUs = Number.POSITIVE_INFINITY;
  readonly #outgoing = new Uint8Array(SEND_BUFFER);
  #head = 0;
  readonly #incoming: Uint8Array;
  #held = 0;
  readonly #holdUs: number;

  constructor(
    { echo = false, latencyUs, chunk }: AdapterOptions,
    characterUs: number,
    private readonly deliver: (bytes: Uint8Array) => void,
  ) {
    this.echo = echo;
    this.#holdUs = latencyUs ?? (chunk ?? 0) * characterUs;
    this.#incoming = new Uint8Array(chunk ?? (latencyUs ? USB_PACKET : SEND_BUFFER));
  }

  get room(): number {
    return SEND_BUFFER - this.queued;
  }

  /** Queues at most `room` bytes. The wire must have been advanced to `nowUs`. */
  send(bytes: Uint8Array, nowUs: number): void {
    if (this.queued === 0) {
      this.startUs = Math.max(this.startUs, nowUs);
      this.starting = true;
    }
    this.#outgoing.copyWithin(0, this.#head, this.#head + this.queued).set(bytes, this.queued);
    this.#head = 0;
    this.queued += bytes.length;
  }

  /** Up to `count` bytes, which are valid until the next `send`. */
  takeOutgoing(count: number, characterUs: number): Uint8Array {
    const bytes = this.#outgoing.subarray(this.#head, this.#head + Math.min(count, this.queued));
    this.#head += bytes.length;
    this.queued -= bytes.length;
    this.startUs += bytes.length * characterUs;
    this.starting = false;
    return bytes;
  }

  /** `timeUs` is the end of the first byte. */
  hear(bytes: Uint8Array, timeUs: number, characterUs: number): void {
    for (let at = 0; at < bytes.length; ) {
      if (this.#held === 0) this.dueUs = timeUs + at * characterUs + this.#holdUs;
      const part = bytes.subarray(at, at + this.#incoming.length - this.#held);
      this.#incoming.set(part, this.#held);
      this.#held += part.length;
      at += part.length;
      if (this.#held === this.#incoming.length) this.handOver();
    }
  }

  handOver(): void {
    const bytes = this.#incoming.subarray(0, this.#held);
    this.discardHeld();
    this.deliver(bytes);
  }

  discardHeld(): void {
    this.#held = 0;
    this.dueUs = Number.POSITIVE_INFINITY;
  }
}

/** A half-duplex wire, character by character. Time is passed in. */
export class Wire {
  readonly counters: WireCounters = { bytes: 0, collisions: 0, corrupted: 0 };
  readonly #adapters: Adapter[] = [];
  readonly #characterUs: number;
  readonly #noise: number;
  readonly #random: Random;
  #collisionEndUs = Number.NEGATIVE_INFINITY;

  constructor({ baud, noise = 0, seed = 1 }: WireOptions) {
    this.#characterUs = bitsToUs(CHARACTER_BITS, baud);
    this.#noise = noise;
    this.#random = seededRandom(seed, "virtual bus");
  }

  /** `deliver` must use the bytes at once. */
  attach(options: AdapterOptions, deliver: (bytes: Uint8Array) => void): Adapter {
    const adapter = new Adapter(options, this.#characterUs, deliver);
    this.#adapters.push(adapter);
    return adapter;
  }

  /** Carries every character whose stop bit has passed, and hands over what is due. */
  advance(nowUs: number): void {
    for (;;) {
      let startUs = Number.POSITIVE_INFINITY;
      const senders = this.#adapters.filter(({ queued }) => queued > 0);
      for (const sender of senders) startUs = Math.min(startUs, sender.startUs);
      const due = Math.floor((nowUs + ROUNDING_US - startUs) / this.#characterUs);
      if (due < 1) break;
      if (senders.length === 1) this.#carryRun(senders[0] as Adapter, due);
      else this.#carry(senders.filter((sender) => sender.startUs < startUs + this.#characterUs - ROUNDING_US));
    }
    for (const adapter of this.#adapters) if (adapter.dueUs <= nowUs + ROUNDING_US) adapter.handOver();
  }

  /** When the first sender falls silent. Replies are timed from there, so that moment is worth hitting exactly. */
  get frameEndUs(): number {
    let endUs = Number.POSITIVE_INFINITY;
    for (const { queued, startUs } of this.#adapters) {
      if (queued > 0) endUs = Math.min(endUs, startUs + queued * this.#characterUs);
    }
    return endUs;
  }

  /** When `advance` is next needed. A frame's first character comes on time, since it stops a slot timer. */
  get nextUs(): number {
    const { frameEndUs } = this;
    let nextUs = frameEndUs;
    for (const { queued, startUs, starting, dueUs } of this.#adapters) {
      nextUs = Math.min(nextUs, dueUs);
      if (queued === 0) continue;
      const stepUs = startUs + (starting ? this.#characterUs : Math.max(this.#characterUs, STEP_US));
      if (stepUs + SHORT_US < frameEndUs) nextUs = Math.min(nextUs, stepUs);
    }
    return nextUs;
  }

  /** Code that is not compiled yet takes milliseconds over a long frame, so a lone sender's bytes move in runs. */
  #carryRun(sender: Adapter, count: number): void {
    const endUs = sender.startUs + this.#characterUs;
    const bytes = sender.takeOutgoing(count, this.#characterUs);
    for (let at = 0; this.#noise > 0 && at < bytes.length; at++) {
      if (this.#random() >= this.#noise) continue;
      bytes[at] = (bytes[at] as number) ^ (1 << Math.floor(this.#random() * 8));
      this.counters.corrupted++;
    }
    this.#spread(bytes, [sender], endUs);
  }

  /** One character, while several adapters have something to send. */
  #carry(senders: readonly Adapter[]): void {
    if (senders.length === 1) {
      this.#carryRun(senders[0] as Adapter, 1);
      return;
    }
    const endUs = Math.min(...senders.map(({ startUs }) => startUs)) + this.#characterUs;
    const sent = senders.map((sender) => sender.takeOutgoing(1, this.#characterUs)[0] as number);
    if (endUs > this.#collisionEndUs + 2 * this.#characterUs) this.counters.collisions++;
    this.#collisionEndUs = endUs;
    this.#spread(Uint8Array.of(this.#garble(sent)), senders, endUs);
  }

  /** `endUs` is that of the first byte. */
  #spread(bytes: Uint8Array, senders: readonly Adapter[], endUs: number): void {
    this.counters.bytes += bytes.length;
    for (const adapter of this.#adapters) {
      if (adapter.echo || !senders.includes(adapter)) adapter.hear(bytes, endUs, this.#characterUs);
    }
  }

  /**
   * A real UART would flag most garbled characters, and a pseudo-terminal cannot. So the result is no sender's byte,
   * and is odd but not E5, which makes it no delimiter either.
   */
  #garble(sent: readonly number[]): number {
    for (;;) {
      const byte = Math.floor(this.#random() * 256) | 1;
      if (byte !== 0xe5 && !sent.includes(byte)) return byte;
    }
  }
}
