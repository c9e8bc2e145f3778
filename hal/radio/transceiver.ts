import { decodeFrame } from "../../src/fdl/decode.js";
import type { Clock, Timer } from "../../src/phl/clock.js";
import { frameDurationUs } from "../../src/phl/medium.js";
import type { PhyListener } from "../../src/phl/phy.js";
import type { Counters } from "../../src/phl/port.js";
import type { Frame } from "../../src/phl/received.js";
import type { Device } from "../../src/phl/shared-port.js";
import type { Association, RadioContext } from "./association.js";
import { RadioCounters } from "./counters.js";
import { type Datagram, decodeDatagram, encodeDatagram, isAuthentic } from "./datagram.js";
import { ImpairedSocket } from "./impaired-socket.js";
import type { DatagramSocket, Endpoint } from "./socket.js";
import type { RadioSpec } from "./spec.js";

/** What a base station and its stations have in common: a Phy on one side, and datagrams on the other. */
export abstract class Transceiver implements Device {
  readonly medium;
  protected readonly context: RadioContext;
  protected listener: PhyListener | undefined;
  /** Calls `tick`. */
  protected readonly ticker: Timer;
  readonly #sentTimer: Timer;
  #sending = false;
  #closed = false;

  constructor(spec: RadioSpec, socket: DatagramSocket, clock: Clock) {
    const counters = new RadioCounters();
    const impaired = new ImpairedSocket(socket, clock, spec, () => counters.emulatedLosses++);
    this.medium = spec.medium;
    this.context = { spec, clock, counters, socket: impaired };
    this.#sentTimer = clock.timer(() => this.#finishSending());
    this.ticker = clock.timer(() => this.tick());
    this.ticker.at(clock.now());
    impaired.listen((bytes, from) => this.#screen(bytes, from));
  }

  /** The associations that carry frames. */
  protected abstract peers(): readonly Association[];
  protected abstract tick(): void;
  /** Takes a sound datagram of our network and channel. */
  protected abstract receive(datagram: Datagram, from: Endpoint): void;

  listen(listener: PhyListener): void {
    this.listener = listener;
  }

  /** The datagram leaves at once. The sender is held for the frame's duration, so it cannot outrun a wire beyond. */
  send(bytes: Uint8Array): void {
    if (this.#closed) return;
    const { clock, counters } = this.context;
    const peers = this.peers();
    this.#sending = true;
    this.#sentTimer.at(clock.now() + frameDurationUs(this.medium, bytes.length));
    for (const peer of peers) peer.send("frame", bytes);
    counters[peers.length > 0 ? "framesSent" : "framesUnheard"]++;
  }

  counters(): Counters {
    return { peers: this.peers().length, ...this.context.counters };
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.ticker.cancel();
    this.#sentTimer.cancel();
    for (const peer of this.peers()) peer.send("leave");
    this.context.socket.close();
  }

  /** Sends one of the datagrams that precede an association, which the shared key signs. */
  protected announce(
    kind: "hello" | "welcome" | "unknown" | "full",
    sender: number,
    payload: Uint8Array,
    to: Endpoint,
  ) {
    const { networkId, channel, key } = this.context.spec;
    const fields = { kind, networkId, channel, sender, sequence: 0, timeUs: 0, payload };
    this.context.socket.send(encodeDatagram(fields, key), to);
  }

  /** Whether such a datagram is authentic. If not, it is counted. */
  protected admitAnnouncement(datagram: Datagram): boolean {
    if (isAuthentic(datagram, this.context.spec.key)) return true;
    this.context.counters.droppedUnauthenticated++;
    return false;
  }

  /** The frame in an admitted datagram, unless it is broken. */
  protected frameOf(datagram: Datagram): Frame | undefined {
    const frame = decodeFrame(new Uint8Array(datagram.payload));
    if (typeof frame !== "string") return frame;
    this.context.counters.droppedCorrupt++;
    return undefined;
  }

  protected deliver(frame: Frame): void {
    this.context.counters.framesReceived++;
    // A peer on a quicker medium may answer before our frame's time is up.
    this.#finishSending();
    this.listener?.onActivity();
    this.listener?.onFrame(frame);
  }

  #finishSending(): void {
    if (!this.#sending) return;
    this.#sending = false;
    this.#sentTimer.cancel();
    this.listener?.onSent("unknown");
  }

  #screen(bytes: Uint8Array, from: Endpoint): void {
    if (this.#closed) return;
    const { spec, counters } = this.context;
    const datagram = decodeDatagram(bytes);
    if (datagram === "corrupt") {
      counters.droppedCorrupt++;
    } else if (datagram === "foreign" || datagram.networkId !== spec.networkId || datagram.channel !== spec.channel) {
      counters.droppedForeign++;
    } else if (datagram.signed !== (spec.key !== undefined)) {
      counters.droppedUnauthenticated++;
    } else {
      this.receive(datagram, from);
    }
  }
}
