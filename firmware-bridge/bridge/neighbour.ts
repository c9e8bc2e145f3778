import type { Answer } from "../../src/fdl/responder.js";
import { BridgeCall } from "./call.js";
import type { BridgePortConfig } from "./config.js";
import type { BridgeContext } from "./context.js";
import type { Job, Lane } from "./lane.js";
import {
  decodeWelcome,
  encodeBundle,
  encodePart,
  fitsBundle,
  HELLO,
  INTER_DOMAIN_SAP,
  type Message,
  MessageReader,
  partsOf,
} from "./message.js";

type Sent = Parameters<Job["settle"]>[0];
type Next = ReturnType<Job["settle"]>;

interface Parcel {
  readonly message: Message;
  readonly expiresUs: number;
}

/** What goes in one numbered frame: one message, which may need a second frame, or a bundle of short ones. */
interface Shipment extends Job {
  parcels: [Parcel, ...Parcel[]];
  expiresUs: number;
  /** The neighbour may have it, so its content must not change any more. */
  tried: boolean;
}

/** Another bridge's master in the same ring, and the numbered frames to and from it. */
export class Neighbour {
  /** The number of our next frame. Without one, a hello comes first. */
  #number: number | undefined;
  /** Of the shipment at the head of the lane. */
  #part = 0;
  #unanswered = false;
  #tries = 0;
  #up = false;
  #newest: Shipment | undefined;
  readonly #reader: MessageReader;

  constructor(
    private readonly context: BridgeContext,
    private readonly lane: Lane,
    private readonly port: BridgePortConfig,
    private readonly address: number,
  ) {
    this.#reader = new MessageReader(() => Math.floor(context.random() * 2 ** 32));
  }

  /** Tries until the neighbour has the message or its time is up. */
  send(message: Message, expiresUs: number): void {
    const parcel = { message, expiresUs };
    if (this.port.link !== undefined && this.#bundle(parcel)) return;
    const shipment: Shipment = {
      parcels: [parcel],
      expiresUs,
      tried: false,
      cycle: () => this.#cycle(shipment),
      settle: (outcome) => (this.#number === undefined ? this.#onWelcome(outcome) : this.#onAnswer(shipment, outcome)),
      abandon: () => {
        if (shipment.tried) this.#startAfresh();
        if (this.#unanswered) this.#report(false);
        shipment.tried = true;
      },
    };
    this.#newest = shipment;
    this.lane.add(shipment);
  }

  /** Takes the data of a frame from the neighbour. */
  receive(data: Uint8Array, deliver: (message: Message) => void): Answer {
    const reading = this.#reader.read(data);
    const { counters } = this.context;
    if (reading.type === "welcome") return { data: reading.data };
    if (reading.type === "messages") for (const message of reading.messages) deliver(message);
    else if (reading.type === "duplicate") counters.duplicates++;
    else counters.refused++;
    return reading.type === "refused" ? "user-error" : "ack";
  }

  /** On a datagram link each frame costs a round trip, whatever its length. Gives false if the parcel has to go alone. */
  #bundle(parcel: Parcel): boolean {
    const shipment = this.#newest;
    if (shipment === undefined || shipment.tried) return false;
    // While the link is away, a shipment that grew for ever would carry little but dead messages.
    if (shipment.parcels[0].expiresUs <= this.context.clock.now()) return false;
    if (!fitsBundle([...shipment.parcels, parcel].map(({ message }) => message))) return false;
    return this.lane.amend(shipment, () => {
      shipment.parcels.push(parcel);
      shipment.expiresUs = Math.max(shipment.expiresUs, parcel.expiresUs);
    });
  }

  #cycle({ parcels }: Shipment): BridgeCall {
    const number = this.#number;
    const call =
      number === undefined
        ? new BridgeCall("srd", this.address, INTER_DOMAIN_SAP, () => HELLO)
        : new BridgeCall("sda", this.address, INTER_DOMAIN_SAP, () => this.#encode(parcels, number));
    // Each try is a call of its own, with the lifetime that is left then. The number keeps it from counting twice.
    call.retries = 0;
    return call;
  }

  #encode(parcels: Shipment["parcels"], number: number): Uint8Array {
    const nowUs = this.context.clock.now();
    const lifetimeOf = ({ message, expiresUs }: Parcel): number =>
      message.kind === "request" ? expiresUs - nowUs : message.lifetimeUs;
    if (parcels.length === 1) return encodePart(parcels[0].message, this.#part, number, lifetimeOf(parcels[0]));
    const messages = parcels.map((parcel) => ({ ...parcel.message, lifetimeUs: lifetimeOf(parcel) }));
    return encodeBundle(messages, number);
  }

  #onWelcome({ status, data }: Sent): Next {
    this.#number = status === "ok" ? decodeWelcome(data) : undefined;
    this.#unanswered = this.#number === undefined;
    if (this.#unanswered) return this.#retry();
    this.#report(true);
    return "again";
  }

  #onAnswer(shipment: Shipment, { status }: Sent): Next {
    const { counters } = this.context;
    const { parcels } = shipment;
    shipment.tried = true;
    this.#unanswered = status === "no-reply";
    if (this.#unanswered) return this.#retry();
    this.#tries = 0;
    if (status !== "ok") {
      // The neighbour has restarted, perhaps after it took this frame. A second reply does no harm; a request might.
      this.#startAfresh();
      const [reply, ...replies] = parcels.filter(({ message }) => message.kind === "reply");
      counters.expired += parcels.length - (reply ? 1 + replies.length : 0);
      if (reply) shipment.parcels = [reply, ...replies];
      return reply ? "later" : "finished";
    }
    this.#number = ((this.#number ?? 0) + 1) >>> 0;
    if (++this.#part < partsOf(parcels[0].message)) return "again";
    this.#part = 0;
    counters.forwarded += parcels.length;
    return "finished";
  }

  /** A token visit has the bus's retries, so that a dead neighbour cannot use up the ring's time. */
  #retry(): Next {
    if (this.#tries++ < this.port.parameters.retries) return "again";
    this.#tries = 0;
    return "later";
  }

  /** Nobody knows whether the last frame was taken. */
  #startAfresh(): void {
    this.#number = undefined;
    this.#part = 0;
  }

  #report(up: boolean): void {
    if (up === this.#up) return;
    this.#up = up;
    this.context.emit({ type: "neighbour", domain: this.port.domain, address: this.address, up });
  }
}
