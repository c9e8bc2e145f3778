import { MAX_FRAME_LENGTH } from "../../src/fdl/frame-format.js";
import type { Timer } from "../../src/phl/clock.js";
import { backCause, type Line, type LineListener, lostCause } from "../serial/line.js";
import { MarkDecoder } from "../serial/marks.js";
import type { SerialSpec } from "../serial/spec.js";
import { Termios } from "../serial/termios.js";
import type { Libc } from "./libc.js";
import type { PollLoop, Watch } from "./poll-loop.js";
import type { Attachment } from "./thread-messages.js";

const READ_BYTES = 4096;
/** Any program that opens the port, even in vain, may change its settings under us. */
const SETTINGS_CHECK_US = 500_000;

/** The bus thread's line: a descriptor that the application's thread opened, and will close. */
export class DescriptorLine implements Line {
  startDelayUs = 0;
  #descriptor = -1;
  #listener: LineListener | undefined;
  #marks: MarkDecoder | undefined;
  #termios: Termios | undefined;
  readonly #input = new Uint8Array(READ_BYTES);
  /** The start of `#input`, by length, so that a read allocates nothing. */
  readonly #views = Array.from({ length: MAX_FRAME_LENGTH + 1 }, (_, length) => this.#input.subarray(0, length));
  /** V8 keeps small arrays on its heap, and would have to move each frame out of it for the system call. */
  readonly #output = new Uint8Array(READ_BYTES);
  /** Bus traffic is cyclic: how soon input followed the last frame of each length is a good guess for the next. */
  readonly #inputDelaysUs = new Float64Array(MAX_FRAME_LENGTH + 1).fill(Number.POSITIVE_INFINITY);
  /** The last frame's length until input has followed it, and then 0. */
  #writtenLength = 0;
  #writtenUs = 0;
  readonly #watch: Watch;
  readonly #silence: Timer;
  readonly #settingsCheck: Timer;

  constructor(
    private readonly spec: SerialSpec,
    attachment: Attachment,
    private readonly libc: Libc,
    private readonly loop: PollLoop,
    private readonly onLost: () => void,
  ) {
    this.#watch = loop.watch(() => this.#read());
    this.#silence = loop.timer(() => this.#listener?.onSilence());
    this.#settingsCheck = loop.timer(() => {
      this.#termios?.markErrors();
      this.#settingsCheck.at(loop.now() + SETTINGS_CHECK_US);
    });
    this.#attach(attachment);
  }

  listen(listener: LineListener): void {
    this.#listener = listener;
    this.#marks = new MarkDecoder(listener);
  }

  write(bytes: Uint8Array): boolean {
    if (this.#descriptor < 0) return false;
    this.#output.set(bytes);
    const written = this.libc.write(this.#descriptor, this.#output, bytes.length);
    this.#noteInput(Number.POSITIVE_INFINITY);
    this.#writtenLength = bytes.length;
    this.#writtenUs = this.loop.now();
    this.loop.expectInput(this.#writtenUs + (this.#inputDelaysUs[bytes.length] as number));
    return written === bytes.length;
  }

  /** Goes on with the port that was opened in place of the lost one. */
  resume(attachment: Attachment): void {
    this.#attach(attachment);
    this.#listener?.onLink(true, backCause(this.spec.path));
  }

  close(): void {
    this.#termios?.unmarkErrors();
    this.#termios = undefined;
    this.#descriptor = -1;
    this.#watch.set(-1);
    this.#silence.cancel();
    this.#settingsCheck.cancel();
    this.#marks?.reset();
  }

  #attach({ descriptor, startDelayUs }: Attachment): void {
    this.#descriptor = descriptor;
    this.startDelayUs = startDelayUs;
    this.#termios = new Termios(this.libc, descriptor, this.spec.path);
    this.#watch.set(descriptor);
    this.#settingsCheck.at(this.loop.now() + SETTINGS_CHECK_US);
  }

  #noteInput(timeUs: number): void {
    if (this.#writtenLength === 0) return;
    this.#inputDelaysUs[this.#writtenLength] = timeUs - this.#writtenUs;
    this.#writtenLength = 0;
    this.loop.expectInput(Number.POSITIVE_INFINITY);
  }

  #read(): void {
    const count = this.libc.read(this.#descriptor, this.#input, READ_BYTES);
    if (count > 0) {
      const nowUs = this.loop.now();
      this.#noteInput(nowUs);
      this.#silence.at(nowUs + this.spec.silenceUs);
      this.#marks?.push(this.#views[count] ?? this.#input.subarray(0, count));
    } else if (count === 0 || !["EAGAIN", "EINTR"].includes(this.libc.errorName())) {
      this.close();
      this.#listener?.onLink(false, lostCause(this.spec.path));
      this.onLost();
    }
  }
}
