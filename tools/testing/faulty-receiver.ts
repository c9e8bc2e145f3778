import { decodeFrame } from "../../src/fdl/decode.js";
import type { Clock, Timer } from "../../src/phl/clock.js";
import type { PhyListener } from "../../src/phl/phy.js";
import type { Counters, Port, Tap } from "../../src/phl/port.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import type { Device } from "../../src/phl/shared-port.js";
import { damaged } from "./faults.js";
import { Postponed } from "./postponed.js";
import type { Referee } from "./referee.js";

/** Wraps a real port. What others send cannot be changed on the wire, so it is recorded and changed as it comes in. */
export class FaultyReceiver implements Device {
  readonly medium;
  readonly #tap: Tap;
  #listener: PhyListener | undefined;
  /** The listener has been told of activity, and is owed its end. */
  #announced = false;
  readonly #announceAnyway: Timer;
  readonly #delayed: Postponed<Uint8Array>;

  constructor(
    private readonly port: Port,
    private readonly clock: Clock,
    private readonly referee: Referee,
  ) {
    this.medium = port.medium;
    this.#tap = port.attach();
    this.#announceAnyway = clock.timer(() => this.#announce());
    this.#delayed = new Postponed(clock, (bytes) => this.#deliver(decodeFrame(bytes), bytes));
  }

  listen(listener: PhyListener): void {
    this.#listener = listener;
    this.#tap.listen({
      // Only its end tells whether a frame is one to drop. A long one must still stop the slot timer in time.
      onActivity: () => {
        if (this.referee.mayWithhold) this.#announceAnyway.at(this.clock.now() + this.referee.patienceUs);
        else this.#announce();
      },
      onFrame: (frame) => this.#receive(frame, frame.bytes),
      onBroken: (reason, bytes) => this.#receive(reason, bytes),
      onSent: (heardback) => listener.onSent(heardback),
      onLink: (up, cause) => {
        this.#forget();
        listener.onLink(up, cause);
      },
    });
  }

  send(bytes: Uint8Array): void {
    this.#tap.send(bytes);
  }

  counters(): Counters {
    return this.port.counters();
  }

  close(): void {
    this.#forget();
    this.port.close();
  }

  #forget(): void {
    this.#announced = false;
    this.#announceAnyway.cancel();
    this.#delayed.clear();
  }

  #announce(): void {
    if (this.#announced) return;
    this.#announced = true;
    this.#listener?.onActivity();
  }

  #receive(frame: Frame | BrokenReason, bytes: Uint8Array): void {
    const nowUs = this.clock.now();
    this.#announceAnyway.cancel();
    const damage = this.referee.judge(frame, bytes, nowUs);
    if (damage === undefined) {
      this.#deliver(frame, bytes);
      return;
    }
    const copies = damaged(bytes, damage);
    if (this.#announced && (copies.length === 0 || damage.delayUs > 0))
      this.#deliver("truncated", bytes.subarray(0, 1));
    for (const copy of copies) {
      if (damage.delayUs > 0) this.#delayed.add(nowUs + damage.delayUs, copy);
      else this.#deliver(decodeFrame(copy), copy);
    }
  }

  #deliver(frame: Frame | BrokenReason, bytes: Uint8Array): void {
    this.#announce();
    this.#announced = false;
    if (typeof frame === "string") this.#listener?.onBroken(frame, bytes);
    else this.#listener?.onFrame(frame);
  }
}
