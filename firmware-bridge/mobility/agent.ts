import type { Timer } from "../../src/phl/clock.js";
import { frameDurationUs } from "../../src/phl/medium.js";
import type { MobilityConfig } from "../bridge/config.js";
import type { BridgeContext } from "../bridge/context.js";
import type { DelayLine } from "../bridge/delay-line.js";
import type { BridgePort } from "../bridge/port.js";
import type { OpenTransactions } from "../bridge/transactions.js";
import { HANDOFF_SAP } from "../handoff/frames.js";
import { DomainManager } from "./domain-manager.js";
import { GlobalManager } from "./global-manager.js";
import { decodeMobility, isInquiry, type MobilityMessage } from "./messages.js";
import { Outbox } from "./outbox.js";

export interface MobilityHost {
  readonly ports: readonly BridgePort[];
  readonly transactions: OpenTransactions;
  readonly delay: DelayLine;
  /** Transactions may be opened again, or a route has come back. */
  resume(): void;
}

/** One bridge's part in the mobility procedure, with the managers among its masters. */
export class MobilityAgent {
  /** By port; nothing for a passive one. */
  readonly #outboxes: readonly (Outbox | undefined)[];
  readonly #managers: DomainManager[] = [];
  readonly #global: GlobalManager | undefined;
  readonly #abortUs: number;
  readonly #abortTimer: Timer;
  /** The procedure that it takes part in, or did last. */
  #round: number | undefined;
  #running = false;
  #owesReady = false;
  #routesCleared = false;

  constructor(
    private readonly context: BridgeContext,
    private readonly config: MobilityConfig,
    private readonly host: MobilityHost,
  ) {
    // It outlasts both of the global manager's abort timers.
    this.#abortUs = 2 * (config.phase1AlertUs + config.phase2AlertUs);
    this.#abortTimer = context.clock.timer(() => {
      context.counters.mobilityAborts++;
      context.emit({ type: "mobility", outcome: "aborted" });
      context.routes.restoreMobiles();
      this.#finish();
    });
    this.#outboxes = host.ports.map((port, index) => this.#equip(port, index));
    host.transactions.onProgress = () => this.#reportWhenSettled();
    if (this.#isOwn(config.globalManager)) {
      const joined = (): boolean => host.ports.every(({ master }) => master?.inRing ?? true);
      this.#global = new GlobalManager(context, config, (message) => this.#announce(message), joined);
    }
  }

  stop(): void {
    this.#running = this.#owesReady = false;
    this.#abortTimer.cancel();
    this.#global?.stop();
    for (const manager of this.#managers) manager.stop();
    for (const { master } of this.host.ports) master?.responder.setSap(HANDOFF_SAP, undefined);
  }

  #equip(port: BridgePort, index: number): Outbox | undefined {
    const { master, medium } = port;
    if (master === undefined) return undefined;
    const outbox = new Outbox(master, this.#abortUs);
    master.responder.setSap(HANDOFF_SAP, ({ sa, data }, service) => {
      if (!port.neighbours.has(sa)) return "sap-inactive";
      if (service === "sdn") this.#onHeard(index, data, false);
      const waiting = service === "srd" && isInquiry(data) ? outbox.take() : undefined;
      return waiting ? { data: waiting } : "ack";
    });
    const role = this.config.managers.find(({ address }) => address === port.config.address);
    if (role === undefined) return outbox;
    const { beacons } = role;
    this.#managers.push(
      new DomainManager(this.context, {
        port,
        master,
        outbox,
        beacons,
        beaconPeriodUs: beacons ? frameDurationUs(medium, beacons.length) + beacons.gapUs : 0,
        abortUs: 2 * this.config.phase2AlertUs,
        announce: (message) => this.#announce(message, index),
        onIdle: () => this.#reportWhenSettled(),
        onFetched: (data) => this.#onHeard(index, data, true),
      }),
    );
    return outbox;
  }

  #isOwn(address: number): boolean {
    return this.host.ports.some(({ config }) => config.address === address);
  }

  /** `fetched` is an answer to our inquiry, which the ring's other bridges have not taken. */
  #onHeard(port: number, data: Uint8Array, fetched: boolean): void {
    const message = decodeMobility(data);
    // In a tree a message has one way to us. From any other side it is the echo of one that we have passed on.
    if (!message || this.#isOwn(message.origin) || this.context.routes.to(message.origin)?.port !== port) return;
    if (fetched && (this.host.ports[port]?.neighbours.size ?? 0) > 1) this.#sendOn(port, message);
    this.host.delay.pass(() => this.#spread(message, port));
  }

  /** A message of its own. A manager's goes into its own ring at once, while it still holds the token. */
  #announce(message: MobilityMessage, port?: number): void {
    if (port !== undefined) this.#sendOn(port, message);
    this.host.delay.pass(() => this.#spread(message, port));
  }

  #spread(message: MobilityMessage, from: number | undefined): void {
    for (const port of this.#outboxes.keys()) if (port !== from) this.#sendOn(port, message);
    this.#act(message);
  }

  /** Answers go towards the global manager alone, all else to every bridge. */
  #sendOn(port: number, message: MobilityMessage): void {
    if (this.host.ports[port]?.neighbours.size === 0) return;
    const isAnswer = message.kind === "ready-to-start" || message.kind === "ready-for-beacons";
    if (isAnswer && (this.#global || this.context.routes.to(this.config.globalManager)?.port !== port)) return;
    this.#outboxes[port]?.send(message);
  }

  #act(message: MobilityMessage): void {
    const { kind, round } = message;
    switch (kind) {
      case "start-mobility":
        this.#join(round);
        this.#owesReady = true;
        this.#reportWhenSettled();
        return;
      case "prepare-beacons":
        this.#join(round);
        this.#clearRoutes();
        for (const manager of this.#managers) manager.prepare(round);
        return;
      case "start-beacons":
        if (round !== this.#round || !this.#running) return;
        this.#clearRoutes();
        for (const manager of this.#managers) manager.startBeacons(round);
        this.#finish();
        return;
      case "route-update":
        if (round === this.#round && this.#running) this.#clearRoutes();
        this.#updateRoutes(message);
        return;
      default:
        this.#global?.onReady(message);
    }
  }

  #join(round: number): void {
    if (this.#running && round === this.#round) return;
    this.#round = round;
    this.#running = true;
    this.#routesCleared = false;
    this.host.transactions.blocked = true;
    this.#abortTimer.at(this.context.clock.now() + this.#abortUs);
  }

  #reportWhenSettled(): void {
    if (!this.#owesReady || !this.host.transactions.settled) return;
    // A period may be shorter than a procedure, whose discovery must not be cut off.
    if (!this.#managers.every(({ idle }) => idle)) return;
    this.#owesReady = false;
    const origin = this.host.ports[0]?.config.address ?? 0;
    this.#announce({ kind: "ready-to-start", round: this.#round ?? 0, origin, stations: [] });
  }

  /** Once in a procedure, at whichever of its later messages comes first. */
  #clearRoutes(): void {
    if (!this.#routesCleared) this.context.routes.forgetMobiles();
    this.#routesCleared = true;
  }

  #updateRoutes({ origin, stations }: MobilityMessage): void {
    const { routes, config } = this.context;
    const ring = routes.ringOf(origin) ?? 0;
    const domain = config.routes[ring]?.ring ?? "";
    for (const address of routes.update(ring, stations)) this.context.emit({ type: "route", address, domain });
    this.host.resume();
  }

  #finish(): void {
    this.#running = this.#owesReady = false;
    this.#abortTimer.cancel();
    this.host.transactions.blocked = false;
    this.host.resume();
  }
}
