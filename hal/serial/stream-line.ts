import { readSync, writeSync } from "node:fs";
import { InterByteTimeoutParser } from "@serialport/parser-inter-byte-timeout";
import type { Clock, Timer } from "../../src/phl/clock.js";
import type { Adapter } from "./adapter.js";
import { attempt } from "./device-facts.js";
import { backCause, type Line, type LineListener, lostCause } from "./line.js";
import type { OpenDevice } from "./open-device.js";
import type { SerialSpec } from "./spec.js";

type Binding = NonNullable<OpenDevice["stream"]["port"]>;
type PolledBinding = Extract<Binding, { poller: unknown }>;

const READ_BYTES = 4096;

/**
 * Replaces the binding's read. Its own waits in the thread pool, where a timer can overtake it; spins on the empty
 * reads of an unplugged adapter; and, from Node 26.4, resumes only when something else wakes the event loop.
 */
function readInEventLoop(binding: PolledBinding): void {
  binding.read = async (buffer, offset, length) => {
    for (;;) {
      const failure = await new Promise((resolve) =>
        binding.poller.once("readable", (error) => setImmediate(resolve, error)),
      );
      if (binding.fd === null) throw Object.assign(new Error("the port is closed"), { canceled: true });
      if (failure) throw failure;
      try {
        const bytesRead = readSync(binding.fd, buffer, offset, length, null);
        if (bytesRead > 0) return { buffer, bytesRead };
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === "EAGAIN") continue;
      }
      throw new Error("the port has hung up");
    }
  };
}

/** The portable path's line: serialport's stream in the event loop. It cannot see parity errors. */
export class StreamLine implements Line {
  startDelayUs = 0;
  #listener: LineListener | undefined;
  /** Absent while the port is lost. */
  #device: OpenDevice | undefined;
  /** Only notices silence: frames are cut by delimiter and length. */
  readonly #gaps: InterByteTimeoutParser;
  /** Confirms it, since Node's timers run ahead of input that is waiting. */
  readonly #silence: Timer;

  constructor(
    private readonly spec: SerialSpec,
    private readonly adapter: Adapter,
    clock: Clock,
  ) {
    this.#silence = clock.timer(() => this.#listener?.onSilence());
    this.#gaps = new InterByteTimeoutParser({
      interval: Math.ceil(spec.silenceUs / 1000) + 1,
      maxBufferSize: Number.POSITIVE_INFINITY,
    });
    this.#gaps.on("data", () => this.#silence.at(clock.now()));
  }

  listen(listener: LineListener): void {
    this.#listener = listener;
    this.#attach(this.adapter.device);
  }

  write(bytes: Uint8Array): boolean {
    const stream = this.#device?.stream;
    if (stream?.port === undefined || !stream.isOpen) return false;
    const { port } = stream;
    if ("poller" in port) return attempt(() => writeSync(port.fd as number, bytes)) === bytes.length;
    // Frames must not pile up behind a driver that has stopped, to leave together later.
    if (stream.writableLength > READ_BYTES) return false;
    stream.write(Buffer.from(bytes));
    return true;
  }

  /** Reads what is waiting, for when the event loop turns no more. */
  readNow(): void {
    const port = this.#device?.stream.port;
    if (port === undefined || !("poller" in port)) return;
    const bytes = new Uint8Array(READ_BYTES);
    const count = attempt(() => readSync(port.fd as number, bytes)) ?? 0;
    if (count > 0) this.#listener?.onBytes(bytes.subarray(0, count));
  }

  close(): void {
    this.#listener = undefined;
    this.#device = undefined;
    this.#gaps.removeAllListeners("data").end();
    this.#silence.cancel();
  }

  #attach(device: OpenDevice): void {
    const { stream } = device;
    this.#device = device;
    this.startDelayUs = device.startDelayUs;
    if (stream.port !== undefined && "poller" in stream.port) readInEventLoop(stream.port);
    stream.on("data", (bytes: Buffer) => {
      if (this.#device !== device) return;
      this.#silence.cancel();
      // The parser would keep every byte of a bus that is never silent.
      this.#gaps.currentPacket.length = 0;
      this.#gaps.write(bytes.subarray(0, 1));
      this.#listener?.onBytes(bytes);
    });
    const lost = (): void => this.#lose(device);
    stream.on("close", lost).on("error", lost);
  }

  #lose(device: OpenDevice): void {
    if (this.#device !== device) return;
    this.#device = undefined;
    this.#listener?.onLink(false, lostCause(this.spec.path));
    this.adapter.reopen((reopened) => {
      if (this.#listener === undefined) return;
      this.#attach(reopened);
      this.#listener.onLink(true, backCause(this.spec.path));
    });
  }
}
