import { ProfibusError } from "../../src/errors.js";
import { decodeFrame } from "../../src/fdl/decode.js";
import { NO_DATA, SD1_LENGTH } from "../../src/fdl/frame-format.js";
import type { Clock, Timer } from "../../src/phl/clock.js";
import { frameDurationUs, type Medium } from "../../src/phl/medium.js";
import type { Heardback, PhyListener } from "../../src/phl/phy.js";
import type { Tap } from "../../src/phl/port.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import { type Channel, Signal } from "./channel.js";
import type { Fault, RelayListener, RelayPhy, Transmission } from "./transmission.js";

const ADDRESSES = 128;

/** Where a transceiver sends and listens: one channel on a wire, two in a cell with a base station. */
export interface Attachment {
  readonly sends: Channel;
  readonly hears: Channel;
  /** Whether it reads its own frames back. */
  readonly echo: boolean;
}

/** One station's connection to simulated media. It can be moved from one to another, or to none. */
export class Transceiver implements Tap, RelayPhy {
  /** The frames given to `send`, without those that were forwarded. */
  ownFrames = 0;
  #listener: PhyListener | undefined;
  #relay: RelayListener | undefined;
  #attachment: Attachment | undefined;
  #linkUp = true;
  /** The channel whose activity it was told of, and is owed the end of. */
  #receiving: Channel | undefined;
  #phase: "idle" | "starting" | "sending" | "unheard" = "idle";
  /** Its frame and where that went; kept as they are while it is idle. */
  signal: Signal | undefined;
  #sendingOn: Channel | undefined;
  #heardback: Heardback = "unknown";
  readonly #progress: Timer;
  /** It left a channel in the middle of a frame. */
  #owesEnd = false;
  readonly #cutOff: Timer;
  /** Its short frames, by destination. Most frames are tokens and GAP polls, for which a master reuses its bytes. */
  readonly #sentBefore = new Array<Frame | undefined>(ADDRESSES).fill(undefined);

  constructor(
    readonly medium: Medium,
    private readonly clock: Clock,
    attachment?: Attachment,
  ) {
    this.#progress = clock.timer(() => this.#advance());
    this.#cutOff = clock.timer(() => this.#endCutOff());
    this.moveTo(attachment);
  }

  listen(listener: PhyListener): void {
    this.#listener = listener;
    this.#relay = undefined;
  }

  listenAsRelay(listener: RelayListener): void {
    this.#listener = this.#relay = listener;
  }

  send(bytes: Uint8Array): void {
    this.ownFrames++;
    this.#start(bytes, undefined);
  }

  forward(original: Transmission): void {
    const { received, bytes } = original;
    this.#start(typeof received === "string" ? bytes : received.bytes, original as Signal);
  }

  detach(): void {
    this.#listener = this.#relay = undefined;
    this.moveTo(undefined);
  }

  /** With nothing, it hears nothing and is not heard, and its station is not told so. A frame that it has begun ends. */
  moveTo(attachment: Attachment | undefined): void {
    if (attachment === this.#attachment) return;
    const left = this.#attachment?.hears;
    if (left !== undefined) left.listeners = left.listeners.filter((other) => other !== this);
    this.#attachment = attachment;
    if (attachment !== undefined) attachment.hears.listeners = [...attachment.hears.listeners, this];
    if (this.#receiving === undefined) return;
    this.#receiving = undefined;
    this.#owesEnd = true;
    this.#cutOff.at(this.clock.now());
  }

  /** As if its adapter were pulled from the computer, or put back: unlike with a cable, its station is told. */
  setLink(up: boolean, cause = up ? "the link is back" : "the link was taken down"): void {
    if (up === this.#linkUp) return;
    this.#linkUp = up;
    this.#receiving = undefined;
    this.#owesEnd = false;
    this.#listener?.onLink(up, cause);
  }

  /** @internal */
  notice(channel: Channel, signal: Signal): void {
    if (this.#receiving !== undefined || !this.#linkUp || this.#attachment?.hears !== channel) return;
    if (this.#sendingOn === channel || this.#listener === undefined) return;
    if (this.#owesEnd) this.#endCutOff();
    this.#receiving = channel;
    if (this.#relay === undefined) this.#listener.onActivity();
    else this.#relay.onArrival(signal);
  }

  /** @internal */
  receive(channel: Channel, signal: Signal): void {
    if (this.#receiving !== channel) return;
    this.#receiving = undefined;
    const { received } = signal;
    if (typeof received === "string") this.#listener?.onBroken(received, signal.bytes);
    else this.#listener?.onFrame(received);
  }

  #endCutOff(): void {
    if (!this.#owesEnd) return;
    this.#owesEnd = false;
    this.#listener?.onBroken("truncated", NO_DATA);
  }

  #start(bytes: Uint8Array, original: Signal | undefined): void {
    if (this.#phase !== "idle") throw new ProfibusError("internal", "a station sent before its last frame had left");
    const attachment = this.#linkUp ? this.#attachment : undefined;
    const signal = this.#signalOf(bytes, original);
    this.#heardback = attachment?.echo ? "same" : "unknown";
    if (attachment === undefined) {
      this.#keepOffLine(signal);
      return;
    }
    const channel = attachment.sends;
    const { received } = signal;
    const fault = typeof received === "string" ? undefined : channel.fault?.(received, signal.startUs);
    if (fault === undefined) this.#putOnLine(channel, signal, undefined);
    else this.#inject(channel, signal, fault);
  }

  #signalOf(bytes: Uint8Array, original: Signal | undefined): Signal {
    const nowUs = this.clock.now();
    const received = original === undefined ? this.#decode(bytes) : original.received;
    return new Signal(this, bytes, nowUs, nowUs + frameDurationUs(this.medium, bytes.length), received, original);
  }

  #decode(bytes: Uint8Array): Frame | BrokenReason {
    if (bytes.length > SD1_LENGTH) return decodeFrame(bytes);
    const slot = (bytes[1] ?? 0) % ADDRESSES;
    const known = this.#sentBefore[slot];
    if (known?.bytes === bytes) return known;
    const received = decodeFrame(bytes);
    if (typeof received !== "string") this.#sentBefore[slot] = received;
    return received;
  }

  #putOnLine(channel: Channel, signal: Signal, flipped: readonly number[] | undefined): void {
    if (channel.flight !== undefined) {
      this.#keepOffLine(signal);
      channel.launch(channel.flight, signal, flipped);
      return;
    }
    this.#phase = "starting";
    this.signal = signal;
    this.#sendingOn = channel;
    channel.begin(signal, flipped);
    this.#progress.at(signal.startUs + channel.noticeUs);
  }

  #keepOffLine(signal: Signal): void {
    this.#phase = "unheard";
    this.#progress.at(signal.endUs);
  }

  #inject(channel: Channel, signal: Signal, fault: Fault): void {
    const { drop, delayUs = 0, flipBits, cutAfter = signal.bytes.length, duplicateAfterUs } = fault;
    const bytes = signal.bytes.subarray(0, Math.max(0, cutAfter));
    const whole = bytes.length === signal.bytes.length;
    if (duplicateAfterUs !== undefined) {
      this.#replay(channel, signal, signal.bytes, signal.endUs + delayUs + duplicateAfterUs, undefined);
    }
    if (drop || bytes.length === 0) {
      signal.dropped = true;
      channel.counters.dropped++;
      this.#keepOffLine(signal);
      channel.report(signal);
    } else if (delayUs > 0) {
      this.#keepOffLine(signal);
      this.#replay(channel, signal, bytes, signal.startUs + delayUs, flipBits);
    } else {
      const sent = whole ? signal : this.#cutShort(signal, bytes);
      this.#putOnLine(channel, sent, flipBits);
    }
  }

  #cutShort(signal: Signal, bytes: Uint8Array): Signal {
    const cut = this.#signalOf(bytes, signal);
    cut.received = "truncated";
    cut.struck = true;
    return cut;
  }

  /** Sends a frame later, from nowhere. This station does not hear it, as it hears none of its own. */
  #replay(channel: Channel, signal: Signal, bytes: Uint8Array, atUs: number, flipped: Fault["flipBits"]): void {
    const ghost = new Transceiver(this.medium, this.clock);
    const whole = bytes.length === signal.bytes.length;
    const original = new Signal(this, signal.bytes, signal.startUs, signal.endUs, decodeFrame(signal.bytes), undefined);
    const appear = (): void =>
      ghost.#putOnLine(channel, whole ? ghost.#signalOf(bytes, original) : ghost.#cutShort(original, bytes), flipped);
    this.clock.timer(appear).at(atUs);
  }

  #advance(): void {
    const signal = this.signal as Signal;
    const channel = this.#sendingOn as Channel;
    if (this.#phase === "starting") {
      this.#phase = "sending";
      this.#progress.at(signal.endUs);
      channel.notice(signal);
    } else if (this.#phase === "sending") {
      this.#phase = "idle";
      this.#sendingOn = undefined;
      channel.end(signal);
      const spoilt = this.#heardback === "same" && (signal.collided || signal.struck);
      this.#listener?.onSent(spoilt ? "different" : this.#heardback);
      channel.deliver(signal);
    } else {
      this.#phase = "idle";
      this.#listener?.onSent(this.#heardback);
    }
  }
}
