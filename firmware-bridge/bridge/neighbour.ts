import type { Call, Outcome } from "../../src/fdl/call.js";
import type { Answer } from "../../src/fdl/responder.js";
import type { BridgeContext } from "./context.js";
import type { Job, Lane } from "./lane.js";
import { decodeWelcome, encodePart, HELLO, INTER_DOMAIN_SAP, type Message, MessageReader, partsOf } from "./message.js";

type Sent = Parameters<Job["settle"]>[0];

/** Another bridge's master in the same ring, and the numbered frames to and from it. */
export class Neighbour {
  /** The number of our next frame. Without one, a hello comes first. */
  #number: number | undefined;
  /** Of the message at the head of the lane. */
  #part = 0;
  #unanswered = false;
  #up = false;
  readonly #reader: MessageReader;

  constructor(
    private readonly context: BridgeContext,
    private readonly lane: Lane,
    private readonly domain: string,
    private readonly address: number,
  ) {
    this.#reader = new MessageReader(() => Math.floor(context.random() * 2 ** 32));
  }

  /** Tries until the neighbour has the message or its time is up. */
  send(message: Message, expiresUs: number): void {
    let started = false;
    this.lane.add({
      expiresUs,
      cycle: (timeoutUs, done) => {
        started = true;
        return this.#cycle(message, expiresUs, timeoutUs, done);
      },
      settle: (outcome) => (this.#number === undefined ? this.#onWelcome(outcome) : this.#onAnswer(message, outcome)),
      abandon: () => {
        if (started) this.#giveUp();
      },
    });
  }

  /** Takes the data of a frame from the neighbour. */
  receive(data: Uint8Array, deliver: (message: Message) => void): Answer {
    const reading = this.#reader.read(data);
    const { counters } = this.context;
    if (reading.type === "welcome") return { data: reading.data };
    if (reading.type === "message") deliver(reading.message);
    else if (reading.type === "duplicate") counters.duplicates++;
    else if (reading.type === "refused") counters.refused++;
    return reading.type === "refused" ? "user-error" : "ack";
  }

  #cycle(message: Message, expiresUs: number, timeoutUs: number, done: (outcome: Outcome) => void): Call {
    const { address: to, context } = this;
    const number = this.#number;
    const part = this.#part;
    if (number === undefined) {
      return { service: "srd", priority: "high", to, dsap: INTER_DOMAIN_SAP, data: HELLO, timeoutUs, done };
    }
    return {
      service: "sda",
      priority: "high",
      to,
      dsap: INTER_DOMAIN_SAP,
      // Read when the token has come, so that the wait for it counts against a request's lifetime.
      get data() {
        const lifetimeUs = message.kind === "request" ? expiresUs - context.clock.now() : message.lifetimeUs;
        return encodePart(message, part, number, lifetimeUs);
      },
      timeoutUs,
      done,
    };
  }

  #onWelcome({ status, data }: Sent): "again" | "later" {
    this.#number = status === "ok" ? decodeWelcome(data) : undefined;
    this.#unanswered = this.#number === undefined;
    if (this.#unanswered) return "later";
    this.#report(true);
    return "again";
  }

  #onAnswer(message: Message, { status }: Sent): "finished" | "again" | "later" {
    this.#unanswered = status === "no-reply";
    if (this.#unanswered) return "later";
    if (status !== "ok") {
      // The neighbour has restarted, perhaps after it took this frame. A second reply does no harm; a request might.
      this.#giveUp();
      if (message.kind === "reply") return "later";
      this.context.counters.expired++;
      return "finished";
    }
    this.#number = ((this.#number ?? 0) + 1) >>> 0;
    if (++this.#part < partsOf(message)) return "again";
    this.#part = 0;
    this.context.counters.forwarded++;
    return "finished";
  }

  /** Nobody knows whether the last frame was taken, so the count starts afresh. */
  #giveUp(): void {
    this.#number = undefined;
    this.#part = 0;
    if (this.#unanswered) this.#report(false);
  }

  #report(up: boolean): void {
    if (up === this.#up) return;
    this.#up = up;
    this.context.emit({ type: "neighbour", domain: this.domain, address: this.address, up });
  }
}
