import type { CallResult } from "../../src/fdl/call.js";
import { BROADCAST, NO_DATA } from "../../src/fdl/frame-format.js";
import type { FdlMaster } from "../../src/fdl/master.js";
import type { Timer } from "../../src/phl/clock.js";
import { BridgeCall } from "../bridge/call.js";
import type { BeaconTrain, KnownStation } from "../bridge/config.js";
import type { BridgeContext } from "../bridge/context.js";
import type { BridgePort } from "../bridge/port.js";
import { HANDOFF_SAP } from "../handoff/frames.js";
import { DISCOVERY, encodeBeacon, INQUIRY, type MobilityMessage } from "./messages.js";
import type { Outbox } from "./outbox.js";

export interface DomainManagerOptions {
  readonly port: BridgePort;
  readonly master: FdlMaster;
  readonly outbox: Outbox;
  readonly beacons: BeaconTrain | undefined;
  /** Of one beacon and its gap. */
  readonly beaconPeriodUs: number;
  /** How long it holds the token without being told to start the beacons. */
  readonly abortUs: number;
  announce(message: MobilityMessage): void;
  /** It has given up the token. */
  onIdle(): void;
  /** An inquiry was answered with a message. */
  onFetched(data: Uint8Array): void;
}

type State =
  | { readonly name: "idle" }
  /** `next` counts through the ring's other bridge masters. */
  | { readonly name: "inquiry"; reported: boolean; next: number }
  | { readonly name: "beacons"; readonly train: BeaconTrain; left: number }
  | { readonly name: "discovery"; readonly sought: KnownStation[]; readonly found: number[]; attempts: number }
  | { readonly name: "releasing" };

/** A ring's domain mobility manager (DMM). It holds the token from phase 2 until its ring's part is done. */
export class DomainManager {
  #state: State = { name: "idle" };
  #round = 0;
  #calling = false;
  readonly #abortTimer: Timer;

  constructor(
    private readonly context: BridgeContext,
    private readonly options: DomainManagerOptions,
  ) {
    this.#abortTimer = context.clock.timer(() => {
      context.counters.mobilityAborts++;
      context.emit({ type: "mobility", outcome: "aborted" });
      // The bridges have cleared their routes to the mobile stations, and need them back.
      this.#discover();
    });
    options.outbox.onEmpty = () => this.#step();
    options.port.onToken = () => this.#onToken();
  }

  get idle(): boolean {
    return this.#state.name === "idle";
  }

  prepare(round: number): void {
    const { port, master, abortUs } = this.options;
    if (this.#state.name === "inquiry" && round === this.#round) {
      // The call was repeated, so our answer may have been lost.
      if (this.#state.reported) this.#announce("ready-for-beacons", []);
      return;
    }
    this.#round = round;
    this.#state = { name: "inquiry", reported: false, next: 0 };
    this.#abortTimer.at(this.context.clock.now() + abortUs);
    port.pause(true);
    master.holdToken(true);
    this.#step();
  }

  startBeacons(round: number): void {
    if (this.#state.name !== "inquiry" || round !== this.#round) return;
    const { beacons: train } = this.options;
    this.#abortTimer.cancel();
    this.#state = train ? { name: "beacons", train, left: train.count } : { name: "releasing" };
    this.#step();
  }

  stop(): void {
    this.#abortTimer.cancel();
    this.#state = { name: "idle" };
    this.options.master.holdToken(false);
  }

  #onToken(): void {
    const state = this.#state;
    if (state.name !== "inquiry" || state.reported) return;
    state.reported = true;
    this.#announce("ready-for-beacons", []);
  }

  #discover(): void {
    const { ring } = this.options.port.config;
    const sought = this.context.routes.mobiles.filter(({ rings }) => rings.includes(ring));
    this.#state = sought.length > 0 ? { name: "discovery", sought, found: [], attempts: 0 } : { name: "releasing" };
    this.#step();
  }

  /** Sends its next frame. Messages that travel through the ring go first. */
  #step(): void {
    const state = this.#state;
    if (this.#calling || !this.options.outbox.empty) return;
    if (state.name === "inquiry") this.#inquire(state);
    else if (state.name === "beacons") this.#sendBeacon(state);
    else if (state.name === "discovery") this.#seek(state);
    else if (state.name === "releasing") this.#release();
  }

  #inquire(state: State & { name: "inquiry" }): void {
    const { neighbours } = this.options.port.config;
    // With nobody to ask it sends the inquiry to all, since silence would be taken for a lost token.
    const to = neighbours[state.next++ % neighbours.length] ?? BROADCAST;
    this.#call(new BridgeCall(to === BROADCAST ? "sdn" : "srd", to, HANDOFF_SAP, () => INQUIRY), ({ data }) => {
      // The token may have been here already when the procedure asked for it.
      this.#onToken();
      if (data.length > 0) this.options.onFetched(data);
    });
  }

  #sendBeacon(state: State & { name: "beacons" }): void {
    const { length, gapUs } = state.train;
    const data = encodeBeacon({ round: this.#round, remainingUs: --state.left * this.options.beaconPeriodUs }, length);
    const beacon = new BridgeCall("sdn", BROADCAST, HANDOFF_SAP, () => data);
    beacon.idleAfterUs = gapUs;
    this.#call(beacon, () => {
      if (state.left <= 0 && this.#state === state) this.#discover();
    });
  }

  #seek(state: State & { name: "discovery" }): void {
    const [station] = state.sought;
    if (station === undefined) {
      this.#state = { name: "releasing" };
      // Nobody acknowledges a route update, and without it a station would be out of reach for a whole period.
      this.#calling = true;
      for (let copy = 0; copy < 2; copy++) this.#announce("route-update", state.found);
      this.#calling = false;
      this.#step();
      return;
    }
    const to = station.address;
    // A master that has yet to enter the ring answers nothing but FDL status. A slave gets a counted request, so that
    // it forgets its stored reply: the next request in that initiator's name may come from another sender's count.
    const request =
      station.role === "slave"
        ? new BridgeCall("srd", to, HANDOFF_SAP, () => DISCOVERY)
        : new BridgeCall("status", to, undefined, () => NO_DATA);
    request.retries = 0;
    this.#call(request, ({ status }) => {
      if (status !== "no-reply") state.found.push(to);
      else if (state.attempts++ < Math.max(1, this.options.port.config.parameters.retries)) return;
      state.attempts = 0;
      state.sought.shift();
    });
  }

  #release(): void {
    this.stop();
    this.options.port.pause(false);
    this.options.onIdle();
  }

  #call(call: BridgeCall, onResult: (result: CallResult) => void): void {
    this.#calling = true;
    call.timeoutUs = this.options.abortUs;
    call.done = (outcome) => {
      // Without a token or a port it can do nothing for this procedure. The bridges' own timers end it.
      if (outcome.status === "not-sent") this.#release();
      else onResult(outcome);
      this.#calling = false;
      this.#step();
    };
    this.options.master.request(call);
  }

  #announce(kind: MobilityMessage["kind"], stations: readonly number[]): void {
    this.options.announce({ kind, round: this.#round, origin: this.options.port.config.address, stations });
  }
}
