import { createHmac } from "node:crypto";
import { NO_DATA } from "../../src/fdl/frame-format.js";
import type { Clock } from "../../src/phl/clock.js";
import type { RadioCounters } from "./counters.js";
import { type Datagram, encodeDatagram, isAuthentic } from "./datagram.js";
import { SequenceGuard, TransitGauge } from "./freshness.js";
import type { DatagramSocket, Endpoint } from "./socket.js";
import type { RadioSpec } from "./spec.js";

/** Each end says this often that it is there, which also keeps firewalls open and the transit time known. */
export const ALIVE_PERIOD_US = 250_000;
/** An association ends after this long without a datagram that came in time. */
const SILENCE_LIMIT_US = 3_000_000;

/** What the associations of one radio share. */
export interface RadioContext {
  readonly spec: RadioSpec;
  readonly socket: DatagramSocket;
  readonly clock: Clock;
  readonly counters: RadioCounters;
}

export interface Nonces {
  readonly station: Buffer;
  readonly base: Buffer;
}

/** An end's name for the length of one association. */
export function senderOf(nonce: Buffer): number {
  return nonce.readUInt32BE(0);
}

/** Both nonces go into the keys, so nothing recorded fits a later association, whichever end has restarted. */
function deriveKey(key: Uint8Array | undefined, from: keyof Nonces, nonces: Nonces): Uint8Array | undefined {
  return key && createHmac("sha256", key).update(from).update(nonces.station).update(nonces.base).digest();
}

/** One end of the link between a station and its base station: signs and numbers what goes, and vets what comes. */
export class Association {
  /** The other end's `sender`. */
  readonly peer: number;
  #heardUs: number;
  readonly #sender: number;
  readonly #sendKey: Uint8Array | undefined;
  readonly #receiveKey: Uint8Array | undefined;
  // Frames are numbered apart from the rest, so that an `alive` which overtakes a frame does not cost the frame.
  readonly #frames = { sent: 0, guard: new SequenceGuard() };
  readonly #control = { sent: 0, guard: new SequenceGuard() };
  readonly #transit = new TransitGauge();

  constructor(
    private readonly context: RadioContext,
    own: keyof Nonces,
    readonly nonces: Nonces,
    public endpoint: Endpoint,
  ) {
    const other = own === "base" ? "station" : "base";
    this.#sender = senderOf(nonces[own]);
    this.peer = senderOf(nonces[other]);
    this.#sendKey = deriveKey(context.spec.key, own, nonces);
    this.#receiveKey = deriveKey(context.spec.key, other, nonces);
    this.#heardUs = context.clock.now();
  }

  /** Late datagrams are no sign of life: a route that has become slower for good is measured anew. */
  get expired(): boolean {
    return this.context.clock.now() - this.#heardUs > SILENCE_LIMIT_US;
  }

  send(kind: "frame" | "join" | "alive" | "leave", payload: Uint8Array = NO_DATA): void {
    const { spec, socket, clock } = this.context;
    const { networkId, channel } = spec;
    const sequence = ++(kind === "frame" ? this.#frames : this.#control).sent;
    const fields = { kind, networkId, channel, sender: this.#sender, sequence, timeUs: clock.now(), payload };
    socket.send(encodeDatagram(fields, this.#sendKey), this.endpoint);
  }

  /** Whether a datagram from the peer is authentic, new and in time. If not, the cause is counted. */
  admit(datagram: Datagram): boolean {
    const drop = this.#objection(datagram);
    if (drop !== undefined) this.context.counters[drop]++;
    return drop === undefined;
  }

  #objection(datagram: Datagram): keyof RadioCounters | undefined {
    const { spec, clock, counters } = this.context;
    if (!isAuthentic(datagram, this.#receiveKey)) return "droppedUnauthenticated";
    const isFrame = datagram.kind === "frame";
    const skipped = (isFrame ? this.#frames : this.#control).guard.admit(datagram.sequence);
    if (skipped === "duplicate") return "droppedDuplicate";
    if (skipped === "reordered") return "droppedReordered";
    if (isFrame) counters.framesMissing += skipped;
    const nowUs = clock.now();
    if (this.#transit.excessUs(datagram.timeUs, nowUs) > spec.maxDelayUs) return "droppedLate";
    this.#heardUs = nowUs;
    return undefined;
  }
}
