import { randomBytes } from "node:crypto";
import { NO_DATA } from "../../src/fdl/frame-format.js";
import { ALIVE_PERIOD_US, Association, senderOf } from "./association.js";
import { type Datagram, NONCE_LENGTH } from "./datagram.js";
import type { Endpoint } from "./socket.js";
import { Transceiver } from "./transceiver.js";

export const MAX_STATIONS = 64;
/** Anybody can repeat a recorded hello, so an offer takes no station's place, and the oldest offer makes room. */
const MAX_OFFERS = 256;
/** Answering a hello costs far more than dropping junk, and a flood of them must not hold up the frames. */
const HELLOS_PER_TICK = 256;
/** An `unknown` answers a datagram that cannot be checked, so they are rationed. */
const UNKNOWN_PAUSE_US = 2_000;

/** The centre of a cell. Stations associate with it, and it passes each one's frames to all the others. */
export class BaseStation extends Transceiver {
  #stations: readonly Association[] = [];
  /** Associations that were offered and not yet joined, by the station's `sender`. Each can be joined once. */
  readonly #offers = new Map<number, Association>();
  #hellosLeft = HELLOS_PER_TICK;
  #nextUnknownUs = Number.NEGATIVE_INFINITY;

  protected peers(): readonly Association[] {
    return this.#stations;
  }

  protected tick(): void {
    this.#hellosLeft = HELLOS_PER_TICK;
    for (const [sender, offer] of this.#offers) if (offer.expired) this.#offers.delete(sender);
    this.#stations = this.#stations.filter((station) => !station.expired);
    for (const station of this.#stations) station.send("alive");
    this.ticker.at(this.context.clock.now() + ALIVE_PERIOD_US);
  }

  protected receive(datagram: Datagram, from: Endpoint): void {
    const { kind, sender } = datagram;
    const { counters } = this.context;
    const station = this.#stations.find(({ peer }) => peer === sender);
    const offer = this.#offers.get(sender);
    if (kind === "welcome" || kind === "unknown" || kind === "full") {
      counters.droppedUnassociated++;
    } else if (kind === "hello") {
      if (!this.admitAnnouncement(datagram)) return;
      if (station !== undefined) counters.droppedDuplicate++;
      else if (this.#hellosLeft-- <= 0) counters.droppedUnassociated++;
      else this.#offer(Buffer.from(datagram.payload.subarray(0, NONCE_LENGTH)), from);
    } else if (station !== undefined) {
      if (station.admit(datagram)) this.#serve(station, datagram, from);
    } else if (kind === "join" && offer?.nonces.base.equals(datagram.payload)) {
      if (offer.admit(datagram)) this.#join(offer, from);
    } else {
      counters.droppedUnassociated++;
      if (kind !== "leave") this.#disown(sender, from);
    }
  }

  #offer(nonce: Buffer, to: Endpoint): void {
    if (this.#refuseIfFull(nonce, to)) return;
    let offer = this.#offers.get(senderOf(nonce));
    if (!offer?.nonces.station.equals(nonce)) {
      offer = new Association(this.context, "base", { station: nonce, base: randomBytes(NONCE_LENGTH) }, to);
      this.#offers.set(offer.peer, offer);
      if (this.#offers.size > MAX_OFFERS) this.#offers.delete(this.#offers.keys().next().value as number);
    }
    this.announce("welcome", senderOf(offer.nonces.base), Buffer.concat([nonce, offer.nonces.base]), to);
  }

  #join(station: Association, from: Endpoint): void {
    this.#offers.delete(station.peer);
    if (this.#refuseIfFull(station.nonces.station, from)) return;
    station.endpoint = from;
    this.#stations = [...this.#stationsBeside(from), station];
    this.context.counters.associations++;
    station.send("alive");
  }

  /** A station that associates again from the same socket replaces its earlier self. */
  #stationsBeside({ address, port }: Endpoint): Association[] {
    return this.#stations.filter(({ endpoint }) => endpoint.port !== port || endpoint.address !== address);
  }

  #refuseIfFull(nonce: Buffer, to: Endpoint): boolean {
    if (this.#stationsBeside(to).length < MAX_STATIONS) return false;
    this.context.counters.associationsRefused++;
    this.announce("full", 0, nonce, to);
    return true;
  }

  #serve(station: Association, datagram: Datagram, from: Endpoint): void {
    // Address translation may move a station to another port at any time.
    station.endpoint = from;
    if (datagram.kind === "join") station.send("alive");
    if (datagram.kind === "leave") this.#stations = this.#stations.filter((other) => other !== station);
    const frame = datagram.kind === "frame" ? this.frameOf(datagram) : undefined;
    if (frame === undefined) return;
    for (const other of this.#stations) if (other !== station) other.send("frame", frame.bytes);
    if (this.#stations.length > 1) this.context.counters.framesRelayed++;
    this.deliver(frame);
  }

  /** After a restart, this has the stations associate again at once and not after their silence limit. */
  #disown(sender: number, to: Endpoint): void {
    const nowUs = this.context.clock.now();
    if (nowUs < this.#nextUnknownUs) return;
    this.#nextUnknownUs = nowUs + UNKNOWN_PAUSE_US;
    this.announce("unknown", sender, NO_DATA, to);
  }
}
