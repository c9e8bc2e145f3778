import type { Clock } from "../../src/phl/clock.js";
import type { Medium } from "../../src/phl/medium.js";
import type { Counters, Port } from "../../src/phl/port.js";
import { type Random, seededRandom } from "../../src/random.js";
import { BitErrors, type ErrorModel } from "./bit-errors.js";
import { Channel } from "./channel.js";
import { type DatagramLink, Flight } from "./flight.js";
import { type Attachment, Transceiver } from "./transceiver.js";
import type { FaultHook, Transmission } from "./transmission.js";

export interface WireOptions {
  readonly clock: Clock;
  readonly medium: Medium;
  /** Whether senders hear their own frames back. By default they do on RS-485 and do not on radio. */
  readonly echo?: boolean | undefined;
  readonly errors?: ErrorModel | undefined;
  /** Makes it a datagram link, with loss and delay and without collisions. */
  readonly datagrams?: DatagramLink | undefined;
  /** The source of the bit errors and losses; by default that of seed 1. */
  readonly random?: Random | undefined;
}

/** A simulated wired segment, or a radio cell without a base station: everybody hears everybody. */
export class Wire implements Port {
  readonly medium: Medium;
  readonly attachment: Attachment;
  readonly #channel: Channel;
  readonly #clock: Clock;
  readonly #random: Random;

  constructor(options: WireOptions) {
    const { clock, medium, echo = medium.kind === "rs485", errors, datagrams, random = seededRandom(1) } = options;
    this.medium = medium;
    this.#clock = clock;
    this.#random = random;
    this.#channel = new Channel(medium);
    this.#channel.flight = datagrams && new Flight(datagrams, clock, random);
    this.attachment = { sends: this.#channel, hears: this.#channel, echo };
    this.setErrors(errors);
  }

  attach(): Transceiver {
    return new Transceiver(this.medium, this.#clock, this.attachment);
  }

  /** Changes the bit errors from now on, or ends them. */
  setErrors(model: ErrorModel | undefined): void {
    this.#channel.errors = model && new BitErrors(model, this.#random);
  }

  /** Sets the one hook that aims faults at chosen frames, or removes it. */
  setFault(hook: FaultHook | undefined): void {
    this.#channel.fault = hook;
  }

  /** Shows `observer` every transmission as it ends. Returns the function that stops this. */
  observe(observer: (transmission: Transmission) => void): () => void {
    const channel = this.#channel;
    channel.observers = [...channel.observers, observer];
    return () => {
      channel.observers = channel.observers.filter((other) => other !== observer);
    };
  }

  /** Tells every station on it that its port was lost, or is back. */
  setLink(up: boolean, cause?: string): void {
    for (const transceiver of this.#channel.listeners) transceiver.setLink(up, cause);
  }

  counters(): Counters {
    const { frames, collisions, damaged, dropped } = this.#channel.counters;
    return { frames, collisions, damaged, dropped };
  }

  close(): void {
    for (const transceiver of this.#channel.listeners) transceiver.detach();
  }
}
