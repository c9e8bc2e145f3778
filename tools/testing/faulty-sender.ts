import { decodeFrame } from "../../src/fdl/decode.js";
import type { Clock, Timer } from "../../src/phl/clock.js";
import { frameDurationUs } from "../../src/phl/medium.js";
import type { Heardback, PhyListener } from "../../src/phl/phy.js";
import type { Tap } from "../../src/phl/port.js";
import { damaged } from "./faults.js";
import { Postponed } from "./postponed.js";
import type { Referee } from "./referee.js";

interface Outgoing {
  readonly bytes: Uint8Array;
  /** The station waits to be told that this one has left. */
  readonly awaited: boolean;
  readonly changed: boolean;
}

/** Wraps any Phy of one of our own stations: what it sends is recorded, and reaches the wire as the referee decides. */
export class FaultySender implements Tap {
  readonly medium;
  #listener: PhyListener | undefined;
  /** The first is on the wire. A delayed frame may be there when the station sends its next. */
  readonly #outgoing: Outgoing[] = [];
  readonly #delayed: Postponed<Uint8Array>;
  readonly #seemsSent: Timer;
  /** The delayed frame for which that timer runs. */
  #pretended: Uint8Array | undefined;

  constructor(
    private readonly tap: Tap,
    private readonly clock: Clock,
    private readonly referee: Referee,
  ) {
    this.medium = tap.medium;
    this.#delayed = new Postponed(clock, (bytes) => this.#transmit({ bytes, awaited: false, changed: true }));
    this.#seemsSent = clock.timer(() => this.#pretendSent());
  }

  listen(listener: PhyListener): void {
    this.#listener = listener;
    this.tap.listen({
      onActivity: () => listener.onActivity(),
      onFrame: (frame) => listener.onFrame(frame),
      onBroken: (reason, bytes) => listener.onBroken(reason, bytes),
      onSent: (heardback) => this.#sent(heardback),
      onLink: (up, cause) => listener.onLink(up, cause),
    });
  }

  send(bytes: Uint8Array): void {
    const nowUs = this.clock.now();
    const endUs = nowUs + frameDurationUs(this.medium, bytes.length);
    const damage = this.referee.judge(decodeFrame(bytes), bytes, endUs);
    if (damage === undefined) {
      this.#transmit({ bytes, awaited: true, changed: false });
      return;
    }
    const copies = damaged(bytes, damage);
    if (copies.length === 0 || damage.delayUs > 0) {
      this.#pretended = copies[0];
      this.#seemsSent.at(endUs);
    }
    for (const [index, copy] of copies.entries()) {
      if (damage.delayUs > 0) this.#delayed.add(nowUs + damage.delayUs, copy);
      else this.#transmit({ bytes: copy, awaited: index === copies.length - 1, changed: true });
    }
  }

  detach(): void {
    this.#delayed.clear();
    this.#seemsSent.cancel();
    this.tap.detach();
  }

  #transmit(outgoing: Outgoing): void {
    if (this.#outgoing.push(outgoing) === 1) this.tap.send(outgoing.bytes);
  }

  #sent(heardback: Heardback): void {
    const { bytes, awaited, changed } = this.#outgoing.shift() as Outgoing;
    if (this.#outgoing[0] !== undefined) this.tap.send(this.#outgoing[0].bytes);
    // An echo would give the fault away on some adapters only, and the test must mean the same on all.
    if (awaited) this.#listener?.onSent(changed ? "unknown" : heardback);
    // A real port's input comes before the timers, so the reply could otherwise overtake this.
    else if (bytes === this.#pretended) this.#pretendSent();
  }

  #pretendSent(): void {
    this.#pretended = undefined;
    this.#seemsSent.cancel();
    this.#listener?.onSent("unknown");
  }
}
