import type { RelayPhy, Transmission } from "../../hal/sim/transmission.js";
import { isRequest } from "../../src/fdl/function-code.js";
import { SYNC_BITS } from "../../src/fdl/parameters.js";
import type { Clock, Timer } from "../../src/phl/clock.js";
import type { Heardback, Phy } from "../../src/phl/phy.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import { bitsToUs } from "../../src/text/units.js";

const MIN_RESPONSE_BITS = 11;
const QUEUE_LIMIT = 64;

export interface OutletOptions {
  readonly phy: Phy;
  /** The silence before a request or a token, and between its own frames: 33 bits on RS-485 and none on radio. */
  readonly idleUs?: number | undefined;
  /** The silence between a request that it received and the reply: 11 bits on RS-485 and none on radio. */
  readonly replyIdleUs?: number | undefined;
}

export interface QueueOptions {
  /** How many frames may wait for each side; 64 by default. Further ones are dropped. */
  readonly queueLimit?: number | undefined;
  /** A frame that has waited longer is dropped, since a late token or reply does harm. By default none is. */
  readonly maxWaitUs?: number | undefined;
}

/** What became of the frames that were meant for one side. */
export class OutletStatistics {
  relayed = 0;
  /** They arrived broken. A cut-through repeater has passed these on as they were. */
  broken = 0;
  overflow = 0;
  stale = 0;
  linkDown = 0;
  /** Sent, and heard back different. */
  garbled = 0;
  /** The most frames that were waiting at once, beside the one being sent. */
  deepestQueue = 0;
  /** The longest that a frame was ready, and had to wait for the line. */
  longestWaitUs = 0;
}

/** A frame that waits for the line. Entries are reused. */
export class Entry {
  /** The whole frame, or one that is still arriving. */
  frame: Frame | undefined;
  arriving: Transmission | undefined;
  receivedUs = 0;
  readyUs = 0;

  get received(): Frame | BrokenReason {
    return this.frame ?? (this.arriving as Transmission).received;
  }
}

/** The sending half of a repeater's side: a bounded queue, sent in order with the idle times kept. */
export class Outlet {
  readonly statistics = new OutletStatistics();
  /** The frame on the line, or the last one. */
  current = new Entry();
  /** From the end of that frame's reception to the start of its copy. Negative when it was cut through. */
  delayUs = 0;
  readonly #entries: Entry[] = [];
  #first = 0;
  #queued = 0;
  #open = true;
  #sending = false;
  #receiving = false;
  #freeUs = Number.NEGATIVE_INFINITY;
  #heardUs = Number.NEGATIVE_INFINITY;
  readonly #phy: Phy;
  readonly #idleUs: number;
  readonly #replyIdleUs: number;
  readonly #limit: number;
  readonly #maxWaitUs: number;
  readonly #timer: Timer;

  constructor(
    private readonly clock: Clock,
    { phy, idleUs, replyIdleUs }: OutletOptions,
    { queueLimit = QUEUE_LIMIT, maxWaitUs = Number.POSITIVE_INFINITY }: QueueOptions,
  ) {
    const onWire = (bits: number): number => (phy.medium.kind === "rs485" ? bitsToUs(bits, phy.medium.baud) : 0);
    this.#phy = phy;
    this.#idleUs = idleUs ?? onWire(SYNC_BITS);
    this.#replyIdleUs = replyIdleUs ?? onWire(MIN_RESPONSE_BITS);
    this.#limit = queueLimit;
    this.#maxWaitUs = maxWaitUs;
    this.#timer = clock.timer(() => this.#sendFirst());
  }

  get queued(): number {
    return this.#queued;
  }

  /** Queues a whole frame or an arriving one, to leave at `readyUs` or later. Says whether it was taken. */
  add(frame: Frame | undefined, arriving: Transmission | undefined, receivedUs: number, readyUs: number): boolean {
    const { statistics } = this;
    if (!this.#open || this.#queued === this.#limit) {
      if (this.#open) statistics.overflow++;
      else statistics.linkDown++;
      return false;
    }
    const entries = this.#entries;
    if (this.#queued === entries.length) {
      entries.splice(this.#first, 0, new Entry());
      this.#first = (this.#first + 1) % entries.length;
    }
    const entry = entries[(this.#first + this.#queued) % entries.length] as Entry;
    entry.frame = frame;
    entry.arriving = arriving;
    entry.receivedUs = receivedUs;
    entry.readyUs = readyUs;
    if (++this.#queued > statistics.deepestQueue) statistics.deepestQueue = this.#queued;
    if (this.#queued === 1) this.#arm();
    return true;
  }

  /** While it is shut nothing is queued, so nothing old is sent when it opens again. */
  setOpen(open: boolean): void {
    this.#open = open;
    this.#receiving = false;
    this.#heardUs = this.clock.now();
    this.statistics.linkDown += this.#queued;
    this.#queued = 0;
    this.#timer.cancel();
  }

  /** Sends nothing before this time. Call it between two frames. */
  holdUntil(timeUs: number): void {
    this.#freeUs = Math.max(this.#freeUs, timeUs);
    this.#arm();
  }

  activityBegan(): void {
    this.#receiving = true;
  }

  activityEnded(): void {
    this.#receiving = false;
    this.#heardUs = this.clock.now();
    this.#arm();
  }

  sent(heardback: Heardback): void {
    this.#sending = false;
    this.#freeUs = this.clock.now() + this.#idleUs;
    if (heardback === "different") this.statistics.garbled++;
    this.#arm();
  }

  #arm(): void {
    if (this.#queued === 0 || this.#sending || this.#receiving) return;
    const entry = this.#entries[this.#first] as Entry;
    const idleUs = isReply(entry.received) ? this.#replyIdleUs : this.#idleUs;
    this.#timer.at(Math.max(entry.readyUs, this.#freeUs, this.#heardUs + idleUs));
  }

  #sendFirst(): void {
    if (this.#receiving) return;
    const { statistics } = this;
    const entry = this.#entries[this.#first] as Entry;
    const nowUs = this.clock.now();
    const waitedUs = nowUs - entry.readyUs;
    this.#entries[this.#first] = this.current;
    this.current = entry;
    this.#first = (this.#first + 1) % this.#entries.length;
    this.#queued--;
    if (waitedUs > this.#maxWaitUs) {
      statistics.stale++;
      this.#arm();
      return;
    }
    if (waitedUs > statistics.longestWaitUs) statistics.longestWaitUs = waitedUs;
    statistics.relayed++;
    this.delayUs = nowUs - entry.receivedUs;
    this.#sending = true;
    if (entry.arriving !== undefined) (this.#phy as RelayPhy).forward(entry.arriving);
    else this.#phy.send((entry.frame as Frame).bytes);
  }
}

function isReply(received: Frame | BrokenReason): boolean {
  if (typeof received === "string" || received.type === "SD4") return false;
  return received.type === "SC" || !isRequest(received);
}
