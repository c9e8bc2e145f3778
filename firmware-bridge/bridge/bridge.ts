import { ProfibusError } from "../../src/errors.js";
import { BROADCAST } from "../../src/fdl/frame-format.js";
import { serviceOf } from "../../src/fdl/function-code.js";
import type { Clock } from "../../src/phl/clock.js";
import type { Phy } from "../../src/phl/phy.js";
import type { Counters } from "../../src/phl/port.js";
import type { DataFrame } from "../../src/phl/received.js";
import type { Random } from "../../src/random.js";
import { HANDOFF_SAP } from "../handoff/frames.js";
import { MobilityAgent } from "../mobility/agent.js";
import type { BridgeConfig } from "./config.js";
import type { BridgeContext, Served } from "./context.js";
import { DelayLine } from "./delay-line.js";
import { BridgeCounters, type BridgeEvent } from "./events.js";
import { canCross, type Message, type RequestMessage } from "./message.js";
import { BridgePort, type StationHooks } from "./port.js";
import { SlaveProxy } from "./proxy/proxy.js";
import { RoutingTable } from "./routes.js";
import { OpenTransactions } from "./transactions.js";

export type { BridgeConfig, BridgeEvent };

export interface BridgeOptions {
  readonly config: BridgeConfig;
  /** In the order of `config.ports`. */
  readonly phys: readonly Phy[];
  readonly clock: Clock;
  /** It must give other numbers after each restart: they are what tells old frames from new ones. */
  readonly random: Random;
  readonly onEvent?: ((event: BridgeEvent) => void) | undefined;
  /** For a simulated bridge, in the order of `config.ports`. */
  readonly hooks?: readonly StationHooks[] | undefined;
  /** Draws each hand-over's delay, in place of `config.delayUs`. */
  readonly delayUs?: (() => number) | undefined;
}

/** One master in each of its rings, and the inter-domain protocol between them. It runs from construction. */
export class Bridge {
  readonly ports: readonly BridgePort[];
  readonly routes: RoutingTable;
  /** For good: a restart is a new Bridge. */
  stopped = false;
  readonly #context: BridgeContext;
  readonly #transactions: OpenTransactions;
  readonly #delay: DelayLine;
  /** By port, in proxy mode. */
  readonly #proxies: readonly SlaveProxy[];
  readonly #mobility: MobilityAgent | undefined;
  /** By port: whether its ring has any station but bridge masters. */
  readonly #populated: readonly boolean[];

  constructor({ config, phys, clock, random, onEvent, hooks, delayUs }: BridgeOptions) {
    this.routes = new RoutingTable(config);
    const emit = (event: BridgeEvent): void => onEvent?.(event);
    const context = { config, clock, random, routes: this.routes, counters: new BridgeCounters(), emit };
    this.#context = context;
    this.#delay = new DelayLine(clock, delayUs ?? (() => config.delayUs));
    this.#transactions = new OpenTransactions(context, (port, message) => this.#handOver(port, message));
    this.#populated = config.ports.map(({ ring }) =>
      config.stations.some(({ role, rings }) => role !== "bridge" && rings.includes(ring)),
    );
    this.ports = config.ports.map((port, index) => {
      const phy = phys[index];
      if (!phy) throw new ProfibusError("invalid-argument", `bridge ${config.name} needs a port for ${port.domain}`);
      const owner = {
        onRequest: (request: DataFrame) => this.#onRequest(index, port.ring, request),
        onMessage: (message: Message) => this.#handOver(index, message),
      };
      return new BridgePort(context, port, phy, owner, hooks?.[index]);
    });
    this.#proxies = (config.mode === "proxy" ? config.ports : []).map(
      (_, index) =>
        new SlaveProxy(context, index, this.#transactions, (sdn, lifetimeUs) =>
          this.#forwardSdn(index, sdn, lifetimeUs),
        ),
    );
    this.#mobility =
      config.mobility &&
      new MobilityAgent(context, config.mobility, {
        ports: this.ports,
        transactions: this.#transactions,
        delay: this.#delay,
        resume: () => {
          for (const proxy of this.#proxies) proxy.advance();
        },
      });
  }

  counters(): Counters {
    return { ...this.#context.counters };
  }

  /** Switches it off at once, as a power cut does. */
  stop(): void {
    this.#stopProtocol();
    for (const { station } of this.ports) station.stop();
  }

  /** Its masters finish their cycles and hand on their tokens first. */
  leave(done: () => void): void {
    this.#stopProtocol();
    let staying = this.ports.length;
    for (const { station, master } of this.ports) {
      const left = (): void => {
        station.stop();
        if (--staying === 0) done();
      };
      if (master) master.leave(left);
      else left();
    }
  }

  #stopProtocol(): void {
    this.stopped = true;
    for (const proxy of this.#proxies) proxy.stop();
    this.#mobility?.stop();
    this.#transactions.stop();
    this.#delay.stop();
  }

  #onRequest(port: number, ring: number, request: DataFrame): Served | undefined {
    const { routes } = this;
    const { da, sa } = request;
    if (this.stopped || (this.#mobility && request.dsap === HANDOFF_SAP)) return undefined;
    if (da !== BROADCAST) {
      const route = routes.to(da);
      if (route?.port === port || routes.station(da)?.role === "bridge") return undefined;
      // The proxy answers for a mobile slave also while the mobility procedure looks for it.
      if (route === undefined && !(routes.isMobile(da) && this.#proxies[port]?.standsFor(da))) return undefined;
    }
    // The copy of a mobile station's broadcast is passed on like an original.
    if (routes.isForeign(sa, ring) && (da !== BROADCAST || !routes.isMobile(sa))) return undefined;
    const proxy = this.#proxies[port];
    if (proxy?.standsFor(da)) return proxy.serve(request);
    if (!canCross(request)) return undefined;
    const { abortUs } = this.#context.config;
    if (serviceOf(request) !== "sdn") return this.#transactions.repeat(port, request, abortUs);
    this.#forwardSdn(port, request, abortUs);
    return undefined;
  }

  #forwardSdn(port: number, frame: DataFrame, lifetimeUs: number): void {
    const { ports } = this.#context.config;
    this.#handOver(port, { kind: "request", origin: ports[port]?.address ?? 0, transaction: 0, lifetimeUs, frame });
  }

  #handOver(from: number, message: Message): void {
    const expiresUs = this.#context.clock.now() + message.lifetimeUs;
    this.#delay.pass(() => {
      if (message.kind === "request" && message.frame.da === BROADCAST) this.#broadcast(from, message, expiresUs);
      else this.#route(from, message, expiresUs);
    });
  }

  #route(from: number, message: Message, expiresUs: number): void {
    const route = this.routes.to(message.kind === "request" ? message.frame.da : message.origin);
    const port = route && route.port !== from ? this.ports[route.port] : undefined;
    if (route === undefined || port === undefined) this.#turnBack(from, message, expiresUs);
    else if (message.kind === "reply" && message.origin === port.config.address) this.#transactions.onReply(message);
    else if (route.via !== undefined) port.neighbours.get(route.via)?.send(message, expiresUs);
    else if (message.kind === "request") port.execute(message, expiresUs);
    else this.#context.counters.unroutable++;
  }

  /** Tells the first bridge that its request goes no further, which spares it the abort time. */
  #turnBack(from: number, message: Message, expiresUs: number): void {
    this.#context.counters.unroutable++;
    if (message.kind === "reply" || serviceOf(message.frame) === "sdn") return;
    if (this.routes.to(message.origin)?.port !== from) return;
    this.#route(-1, { ...message, kind: "reply", frame: undefined }, expiresUs);
  }

  /**
   * A broadcast goes to each next bridge by SDA, in line with its sender's requests. Where bridges cannot tell its copy
   * from the original, because the sender is mobile or not in the network file, each passes on the copy that it hears.
   */
  #broadcast(from: number, message: RequestMessage, expiresUs: number): void {
    const carried = this.routes.station(message.frame.sa)?.mobile === false;
    this.ports.forEach((port, index) => {
      if (index === from || port.config.passive) return;
      if (carried) for (const neighbour of port.neighbours.values()) neighbour.send(message, expiresUs);
      if (!carried || this.#populated[index]) port.execute(message, expiresUs);
    });
  }
}
