import type { Medium } from "../../src/phl/medium.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import { bitsToUs } from "../../src/text/units.js";
import { type BitErrors, decodeFlipped } from "./bit-errors.js";
import type { Flight } from "./flight.js";
import type { Transceiver } from "./transceiver.js";
import type { FaultHook, Transmission } from "./transmission.js";

/** Two frames that touch within this do not overlap: sums of bit times carry rounding noise. */
const NOISE_US = 1e-4;

/** A transmission as the medium holds it. */
export class Signal implements Transmission {
  // Declared, not defined: a field initialiser would store each of them twice.
  declare readonly bytes: Uint8Array;
  declare readonly startUs: number;
  declare readonly endUs: number;
  declare received: Frame | BrokenReason;
  declare dropped: boolean;
  declare collided: boolean;
  /** Bit errors changed it on this channel. */
  declare struck: boolean;
  declare readonly sender: Transceiver;
  /** The arriving frame that this is a copy of. Its sender does not hear the copy. */
  declare readonly original: Signal | undefined;

  constructor(
    sender: Transceiver,
    bytes: Uint8Array,
    startUs: number,
    endUs: number,
    received: Frame | BrokenReason,
    original: Signal | undefined,
  ) {
    this.bytes = bytes;
    this.startUs = startUs;
    this.endUs = endUs;
    this.received = received;
    this.dropped = this.collided = this.struck = false;
    this.sender = sender;
    this.original = original;
  }
}

/** One shared line or frequency. Frames are decoded once, and all listeners get the same result. */
export class Channel {
  readonly counters = { frames: 0, collisions: 0, damaged: 0, dropped: 0, busyUs: 0 };
  readonly bitUs: number;
  /** From a frame's start until listeners notice it: the first character, or on radio the first bit of the head. */
  readonly noticeUs: number;
  errors: BitErrors | undefined;
  fault: FaultHook | undefined;
  /** Set on a datagram link. */
  flight: Flight | undefined;
  /** Each sees every transmission at its end, before the listeners do. */
  observers: readonly ((transmission: Transmission) => void)[] = [];
  /** Replaced, never changed, so that a listener may come or go from inside a callback. */
  listeners: readonly Transceiver[] = [];
  /** Who is sending on it. */
  readonly #onLine: Transceiver[] = [];

  constructor(readonly medium: Medium) {
    this.bitUs = bitsToUs(1, medium.baud);
    this.noticeUs = this.bitUs * (medium.kind === "radio" ? 1 : medium.headBits + medium.charBits);
  }

  /** Puts a frame on the line, with the bits that a fault flips. */
  begin(signal: Signal, flipped: readonly number[] | undefined): void {
    this.#count(signal);
    if (this.errors !== undefined || flipped !== undefined) this.#strike(signal, flipped);
    if (this.#onLine.length > 0) this.#collide(signal);
    this.#onLine.push(signal.sender);
  }

  /** Sends a frame over a datagram link. Observers see it at once, and listeners when it has crossed. */
  launch(flight: Flight, signal: Signal, flipped: readonly number[] | undefined): void {
    this.#count(signal);
    this.#strike(signal, flipped);
    signal.dropped = !flight.launch(signal.endUs, () => {
      this.#inherit(signal);
      this.notice(signal);
      this.deliver(signal);
    });
    if (signal.dropped) this.counters.dropped++;
    this.report(signal);
  }

  /** Tells the listeners that are free that something is coming. */
  notice(signal: Signal): void {
    const { listeners } = this;
    const author = signal.original?.sender;
    for (let i = 0; i < listeners.length; i++) {
      const listener = listeners[i] as Transceiver;
      if (listener !== signal.sender && listener !== author) listener.notice(this, signal);
    }
  }

  /** Takes a frame off the line and settles what became of it. */
  end(signal: Signal): void {
    const last = this.#onLine.pop() as Transceiver;
    if (last !== signal.sender) this.#onLine[this.#onLine.indexOf(signal.sender)] = last;
    this.#inherit(signal);
    this.report(signal);
  }

  report(signal: Signal): void {
    const { observers } = this;
    for (let i = 0; i < observers.length; i++) observers[i]?.(signal);
  }

  /** Gives an ended frame to the listeners. Overlapping frames are one broken frame, which ends with the last. */
  deliver(signal: Signal): void {
    if (signal.collided && this.#collisionGoesOn(signal)) return;
    const { listeners } = this;
    for (let i = 0; i < listeners.length; i++) (listeners[i] as Transceiver).receive(this, signal);
  }

  #signalsOnLine(): Signal[] {
    return this.#onLine.map((sender) => sender.signal as Signal);
  }

  /** If it does, the sender that has finished begins to hear it. */
  #collisionGoesOn(ended: Signal): boolean {
    const ongoing = this.#signalsOnLine().find((other) => other.collided && other.startUs < ended.endUs);
    if (ongoing !== undefined && ongoing.endUs > ended.endUs + NOISE_US) ended.sender.notice(this, ongoing);
    return ongoing !== undefined;
  }

  #count(signal: Signal): void {
    this.counters.frames++;
    this.counters.busyUs += signal.endUs - signal.startUs;
  }

  #inherit(signal: Signal): void {
    const upstream = signal.original?.received;
    if (typeof upstream === "string" && !signal.collided) signal.received = upstream;
  }

  #strike(signal: Signal, flipped: readonly number[] | undefined): void {
    const { medium } = this;
    const bits = medium.headBits + signal.bytes.length * medium.charBits + medium.tailBits;
    let wrong = this.errors?.strike(signal.startUs, bits, this.bitUs) ?? [];
    if (flipped !== undefined) wrong = [...wrong, ...flipped.filter((bit) => bit >= 0 && bit < bits)];
    if (wrong.length === 0) return;
    this.counters.damaged++;
    signal.struck = true;
    if (typeof signal.received !== "string") signal.received = decodeFlipped(signal.bytes, wrong, medium);
  }

  #collide(signal: Signal): void {
    for (const other of this.#signalsOnLine()) {
      if (other.endUs <= signal.startUs + NOISE_US) continue;
      if (!other.collided && !signal.collided) this.counters.collisions++;
      other.collided = signal.collided = true;
      other.received = signal.received = "collision";
    }
  }
}
