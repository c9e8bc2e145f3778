import type { Clock, Timer } from "../../src/phl/clock.js";
import { type Random, seededRandom } from "../../src/random.js";
import type { DatagramSocket, Endpoint } from "./socket.js";
import type { Impairment } from "./spec.js";

const MAX_HELD = 4096;

interface Held {
  readonly dueUs: number;
  readonly bytes: Uint8Array;
  readonly to: Endpoint;
}

/** Loses and delays what is sent through a socket. As on a real network, jitter can change the order. */
export class ImpairedSocket implements DatagramSocket {
  readonly local: Endpoint;
  readonly #random: Random;
  readonly #timer: Timer;
  /** The earliest first. */
  readonly #held: Held[] = [];

  constructor(
    private readonly socket: DatagramSocket,
    private readonly clock: Clock,
    private readonly impairment: Impairment,
    private readonly onLost: () => void,
  ) {
    this.local = socket.local;
    this.#random = seededRandom(impairment.seed, "radio");
    this.#timer = clock.timer(() => this.#release(clock.now()));
  }

  listen(onDatagram: (bytes: Uint8Array, from: Endpoint) => void): void {
    this.socket.listen(onDatagram);
  }

  send(bytes: Uint8Array, to: Endpoint): void {
    const { loss, delayUs, jitterUs } = this.impairment;
    if (this.#random() < loss || this.#held.length === MAX_HELD) {
      this.onLost();
    } else if (delayUs === 0 && jitterUs === 0) {
      this.socket.send(bytes, to);
    } else {
      const dueUs = this.clock.now() + delayUs + jitterUs * this.#random();
      const place = this.#held.findLastIndex((held) => held.dueUs <= dueUs) + 1;
      this.#held.splice(place, 0, { dueUs, bytes, to });
      if (place === 0) this.#timer.at(dueUs);
    }
  }

  /** What is held has left as far as its sender knows, so it still goes out. */
  close(): void {
    this.#timer.cancel();
    this.#release(Number.POSITIVE_INFINITY);
    this.socket.close();
  }

  #release(untilUs: number): void {
    for (let first = this.#held[0]; first !== undefined; first = this.#held[0]) {
      if (first.dueUs > untilUs) {
        this.#timer.at(first.dueUs);
        return;
      }
      this.#held.shift();
      this.socket.send(first.bytes, first.to);
    }
  }
}
