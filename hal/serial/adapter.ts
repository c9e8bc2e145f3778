import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, ProfibusError } from "../../src/errors.js";
import { checkStandardRate } from "../../src/fdl/parameters.js";
import type { Libc } from "../realtime/libc.js";
import { type OpenDevice, openDevice } from "./open-device.js";
import type { SerialSpec } from "./spec.js";

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 2000;

/** Keeps a serial port open, in the application's thread: after a loss it tries again, ever less often. */
export class Adapter {
  /** The port as it was last opened. */
  device: OpenDevice;
  #spec: SerialSpec;
  #reopening: Promise<void> | undefined;
  #pauseMs = FIRST_PAUSE_MS;
  #openedAtMs = 0;
  readonly #closed = new AbortController();

  constructor(
    spec: SerialSpec,
    device: OpenDevice,
    private readonly libc: Libc | undefined,
    private readonly warn: (message: string) => void,
  ) {
    this.#spec = spec;
    this.device = device;
  }

  /** Closes the lost port, which nobody may use any more, and calls back when it is open again. */
  reopen(onOpen: (device: OpenDevice) => void): void {
    this.#reopening = this.#keepTrying().then((opened) => {
      if (opened && !this.#closed.signal.aborted) onOpen(this.device);
    });
  }

  async setBaud(baud: number): Promise<void> {
    checkStandardRate(baud);
    if (this.device.stream.isOpen) await this.device.setBaud(baud);
    this.#spec = { ...this.#spec, baud };
  }

  async close(): Promise<void> {
    this.#closed.abort();
    await this.#reopening;
    await this.device.close();
  }

  async #keepTrying(): Promise<boolean> {
    const { signal } = this.#closed;
    await this.device.close();
    // A port that opens and fails at once goes on backing off.
    if (performance.now() - this.#openedAtMs > LONGEST_PAUSE_MS) this.#pauseMs = FIRST_PAUSE_MS;
    let told: string | undefined;
    while (!signal.aborted) {
      try {
        const pause = sleep(this.#pauseMs, undefined, { signal });
        this.#pauseMs = Math.min(2 * this.#pauseMs, LONGEST_PAUSE_MS);
        await pause;
        this.device = await openDevice(this.#spec, this.libc);
        this.#openedAtMs = performance.now();
        return true;
      } catch (error) {
        const news = error instanceof ProfibusError && error.code !== "port-missing" && error.message !== told;
        if (news) this.warn(messageOf(error));
        told = messageOf(error);
      }
    }
    return false;
  }
}
