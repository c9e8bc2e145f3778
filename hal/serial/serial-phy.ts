import { NO_DATA } from "../../src/fdl/frame-format.js";
import { FrameParser } from "../../src/fdl/parser.js";
import type { Clock, Timer } from "../../src/phl/clock.js";
import { frameDurationUs, type Medium, rs485 } from "../../src/phl/medium.js";
import type { Heardback, PhyListener } from "../../src/phl/phy.js";
import type { Counters } from "../../src/phl/port.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import type { Device } from "../../src/phl/shared-port.js";
import { EchoMemory } from "./echo.js";
import type { Line, LineListener } from "./line.js";
import type { SerialSpec } from "./spec.js";

/** How long an echo is waited for, beyond the adapter's latency. Taking one for a foreign frame does real harm. */
const ECHO_PATIENCE_US = 200_000;

/** Frames on a serial line: cuts what comes in, removes the adapter's echo, and computes when a frame has left. */
export class SerialPhy implements Device, LineListener {
  readonly medium: Medium;
  #listener: PhyListener | undefined;
  readonly #counters = { framesSent: 0, framesReceived: 0, brokenFrames: 0, echoes: 0, collisions: 0, linkLosses: 0 };
  readonly #parser: FrameParser;
  readonly #echo: EchoMemory;
  #up = true;
  /** The listener was told of activity, and is owed its end. */
  #receiving = false;
  /** The frame whose `onSent` is still owed. */
  #sending: Uint8Array | undefined;
  #endUs = 0;
  #heardback: Heardback = "unknown";
  readonly #sent: Timer;
  /** Our last frame, while its echo is being counted off, and how much of that has come. */
  #expected = NO_DATA;
  #counted = 0;
  #garbled = false;
  /** After a garbled echo the count may be off, and the rest of our frame may look like an E5 or a token. */
  #suspicious = false;
  #warned = false;

  constructor(
    private readonly spec: SerialSpec,
    private readonly line: Line,
    private readonly clock: Clock,
    private readonly warn: (message: string) => void,
  ) {
    this.medium = rs485(spec.baud);
    this.#echo = new EchoMemory(spec.echo, clock);
    this.#sent = clock.timer(() => this.#finishSending());
    this.#parser = new FrameParser({
      onFrame: (frame) => this.#onFrame(frame),
      onBroken: (reason, bytes) => this.#onBroken(reason, bytes),
    });
    line.listen(this);
  }

  listen(listener: PhyListener): void {
    this.#listener = listener;
  }

  send(bytes: Uint8Array): void {
    const written = this.#up && this.line.write(bytes);
    // A driver's drain may return many milliseconds late, so the end is computed.
    this.#endUs = this.clock.now() + this.line.startDelayUs + frameDurationUs(this.medium, bytes.length);
    this.#sending = bytes;
    this.#heardback = "unknown";
    if (written) this.#counters.framesSent++;
    const { verdict } = this.#echo;
    if (!written || verdict === "off") {
      this.#sent.at(this.#endUs);
    } else if (verdict === "auto" || this.#echo.owed) {
      this.#echo.remember(bytes, this.#echoDeadlineUs(), true);
      // Once the echo is certain, waiting for it lets those that are still on their way catch up.
      this.#sent.at(verdict === "auto" ? this.#endUs : this.#echoDeadlineUs());
    } else {
      this.#awaitEcho(bytes);
    }
  }

  counters(): Counters {
    return { ...this.#counters };
  }

  close(): void {
    this.#listener = undefined;
    this.#sent.cancel();
    this.#echo.reset();
    this.line.close();
  }

  onBytes(chunk: Uint8Array): void {
    const bytes = this.#expected.length === 0 ? chunk : this.#countOffEcho(chunk);
    if (bytes.length === 0) return;
    if (!this.#echo.empty) this.#echo.see(bytes);
    this.#parser.push(bytes);
    const { pending } = this.#parser;
    if (pending > 0 && !this.#echo.mayBegin(pending)) this.#begin();
  }

  onDamaged(byte: number): void {
    if (this.#expected.length > 0) {
      this.#garbled = true;
      this.#countOffEcho(Uint8Array.of(byte));
    } else {
      this.#parser.pushDamaged(byte, "parity");
      if (this.#parser.pending > 0) this.#begin();
    }
  }

  onSilence(): void {
    this.#parser.silence();
    this.#suspicious = false;
    if (this.#garbled && this.#expected.length > 0) this.#finishSending();
  }

  onLink(up: boolean, cause: string): void {
    this.#parser.silence();
    this.#expected = NO_DATA;
    this.#heardback = "unknown";
    this.#up = up;
    this.#echo.reset();
    if (!up) this.#counters.linkLosses++;
    this.#finishSending();
    this.#listener?.onLink(up, cause);
  }

  #echoDeadlineUs(): number {
    return Math.max(this.#endUs, this.clock.now()) + this.spec.silenceUs + ECHO_PATIENCE_US;
  }

  #awaitEcho(bytes: Uint8Array): void {
    this.#expected = bytes;
    this.#counted = 0;
    this.#garbled = false;
    this.#heardback = "different";
    this.#sent.at(this.#echoDeadlineUs());
  }

  /** Removes as many bytes as were sent, whatever became of them on the wire, and gives the rest. */
  #countOffEcho(chunk: Uint8Array): Uint8Array {
    const expected = this.#expected;
    let at = 0;
    for (; at < chunk.length && this.#counted < expected.length; at++) {
      if (chunk[at] !== expected[this.#counted++]) this.#garbled = true;
    }
    if (this.#counted < expected.length) return NO_DATA;
    if (this.#garbled) this.#giveUpEcho();
    else this.#heardOurselves();
    this.#expected = NO_DATA;
    // The line was ours, so what the parser still holds has ended.
    this.#parser.silence();
    return at === chunk.length ? NO_DATA : chunk.subarray(at);
  }

  #heardOurselves(): void {
    this.#counters.echoes++;
    this.#heardback = "same";
    this.#suspicious = false;
    this.#sent.at(this.#endUs);
  }

  #giveUpEcho(): void {
    this.#counters.collisions++;
    this.#suspicious = true;
    // If somebody else's bytes were counted in its place, or it is very late, the true echo is still to come.
    this.#echo.remember(this.#expected, this.#echoDeadlineUs(), false);
    this.#sent.at(this.#endUs);
    if (this.#warned || this.#counters.echoes > 0 || this.#counters.collisions < 3) return;
    this.#warned = true;
    this.warn(`${this.spec.path} does not echo what it sends, although echo is on: use --echo auto or off`);
  }

  #finishSending(): void {
    if (this.#sending === undefined) return;
    if (this.#expected.length > 0) this.#giveUpEcho();
    this.#expected = NO_DATA;
    this.#sending = undefined;
    this.#sent.cancel();
    this.#listener?.onSent(this.#heardback);
  }

  #begin(): void {
    // A reply that comes before the computed end, as on a pseudo-terminal, shows that the frame has left.
    this.#finishSending();
    if (this.#receiving) return;
    this.#receiving = true;
    this.#listener?.onActivity();
  }

  #onFrame(frame: Frame): void {
    if (!this.#echo.empty && this.#echo.take(frame)) {
      if (this.#sending !== undefined && !this.#echo.owed) this.#heardOurselves();
      else this.#counters.echoes++;
      if (this.#receiving) this.#onBroken("collision", frame.bytes);
    } else if (this.#suspicious && (frame.type === "SC" || frame.type === "SD4")) {
      this.#onBroken("collision", frame.bytes);
    } else {
      this.#suspicious = false;
      this.#counters.framesReceived++;
      this.#begin();
      this.#receiving = false;
      this.#listener?.onFrame(frame);
    }
  }

  #onBroken(reason: BrokenReason, bytes: Uint8Array): void {
    this.#counters.brokenFrames++;
    this.#echo.doubt();
    this.#begin();
    this.#receiving = false;
    this.#listener?.onBroken(reason, bytes);
  }
}
