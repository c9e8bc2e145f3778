import { dpServiceName, Sap } from "../../../src/dp/sap.js";
import { BROADCAST } from "../../../src/fdl/frame-format.js";
import { serviceOf } from "../../../src/fdl/function-code.js";
import { encodeAnswer, encodeStatus } from "../../../src/fdl/responder.js";
import type { Timer } from "../../../src/phl/clock.js";
import type { DataFrame } from "../../../src/phl/received.js";
import { bitsToUs } from "../../../src/text/units.js";
import type { BridgePortConfig } from "../config.js";
import type { BridgeContext, Served } from "../context.js";
import { canCross } from "../message.js";
import { isRetry, type OpenTransactions } from "../transactions.js";
import { Mailbox } from "./mailbox.js";
import { ProxyQueue, type SendSdn } from "./queue.js";
import { PROBE_SHARE, RemoteSlave } from "./remote-slave.js";
import { type Response, Session } from "./session.js";

interface Target {
  readonly slave: RemoteSlave;
  /** By master. */
  readonly sessions: Map<number, Session>;
  /** By master and SAP. */
  readonly mailboxes: Map<number, Mailbox>;
  /** In a ring without a listed master, a slave is probed only once somebody has asked for it. */
  wanted: boolean;
  /** Where it was last known to be. */
  remote: boolean;
  /** The latest request that expects a reply, and until when a retry of it is not passed on. */
  last?: { readonly request: DataFrame; readonly response: Response | undefined; readonly untilUs: number } | undefined;
}

/** Answers in one ring for the slaves beyond the bridge, within the slot time, from what they said a moment ago. */
export class SlaveProxy {
  readonly #targets = new Map<number, Target>();
  readonly #queue: ProxyQueue;
  readonly #probeTimer: Timer;

  constructor(
    private readonly context: BridgeContext,
    private readonly port: number,
    private readonly transactions: OpenTransactions,
    sendSdn: SendSdn,
  ) {
    const { config, clock } = context;
    const { ring, address: prober, parameters } = config.ports[port] as BridgePortConfig;
    // A master needs its retries, each a slot and perhaps a guard time, to give a slave up. That too is within maxAge.
    const noticeUs = bitsToUs(2 * (1 + parameters.retries) * parameters.slotBits, parameters.baud);
    const silenceUs = config.maxAgeUs - Math.min(noticeUs, config.maxAgeUs / 3);
    this.#queue = new ProxyQueue(context, port, transactions, sendSdn);
    const wanted = config.stations.some(({ role, rings }) => role === "master" && rings.includes(ring));
    for (const { role, address } of config.stations) {
      if (role !== "slave") continue;
      const slave = new RemoteSlave(context, this.#queue, address, prober, silenceUs);
      this.#targets.set(address, { slave, sessions: new Map(), mailboxes: new Map(), wanted, remote: false });
    }
    this.#probeTimer = clock.timer(() => {
      this.#probeTimer.at(clock.now() + (PROBE_SHARE / 2) * config.maxAgeUs);
      this.advance();
    });
    this.#probeTimer.at(clock.now());
  }

  /** Whether requests to this address are the proxy's to serve. Broadcasts are, since they keep their place in line. */
  standsFor(address: number): boolean {
    const target = this.#targets.get(address);
    if (target === undefined) return address === BROADCAST;
    const route = this.context.routes.to(address);
    if (route) target.remote = route.port !== this.port;
    // A slave that is being looked for may have come into this very ring, and would answer too.
    return target.remote && (route !== undefined || !this.#mayBeLocal(address));
  }

  /** Passes on what waits, and probes the slaves that have not been heard of lately. */
  advance(): void {
    this.#queue.advance();
    for (const { slave, wanted } of this.#targets.values()) if (wanted && this.standsFor(slave.address)) slave.probe();
  }

  stop(): void {
    this.#probeTimer.cancel();
  }

  serve(request: DataFrame): Served | undefined {
    const target = this.#targets.get(request.da);
    const service = serviceOf(request);
    if (target) target.wanted = true;
    if (service === "status" && target?.slave.alive && !request.segmented) {
      return { bytes: encodeStatus(request, "slave"), untilUs: 0 };
    }
    if (!canCross(request)) return undefined;
    if (service === "sdn") this.#queue.add({ request, kind: "command" });
    if (service === "sdn" || target === undefined) return undefined;
    const { maxAgeUs, abortUs } = this.context.config;
    const response = this.#take(target, request);
    // Of any other service nothing is held, so the initiator has to repeat it.
    if (response === "repeat") {
      return this.transactions.repeat(this.port, request, Math.min(abortUs, maxAgeUs), () => this.#queue.advance(true));
    }
    if (response === undefined) return undefined;
    const { answer, sampledUs = Number.POSITIVE_INFINITY } = response;
    const untilUs = Math.min(target.slave.aliveUntilUs, sampledUs + maxAgeUs);
    return { bytes: encodeAnswer(request, answer, "slave"), untilUs };
  }

  #mayBeLocal(address: number): boolean {
    const { routes, config } = this.context;
    return routes.station(address)?.rings.some((ring) => config.routes[ring]?.port === this.port) === true;
  }

  /** A request that has been passed on is not passed on again for its retry, even if it got no answer. */
  #take(target: Target, request: DataFrame): Response | "repeat" | undefined {
    const { slave, last } = target;
    const { clock, config } = this.context;
    const retry = last !== undefined && clock.now() < last.untilUs && isRetry(request, last.request);
    if (!retry) target.last = undefined;
    if (!slave.alive) return undefined;
    if (retry && last.response && last.response.sampledUs === undefined) return last.response;
    const isSda = serviceOf(request) === "sda";
    const response = isSda ? this.#acknowledge(target, request) : this.#respond(target, request, retry);
    if (!retry && response !== "repeat") target.last = { request, response, untilUs: clock.now() + config.maxAgeUs };
    return response;
  }

  #acknowledge({ slave }: Target, request: DataFrame): Response {
    return { answer: slave.forward(request, "command") ? "ack" : "no-resources" };
  }

  #respond(target: Target, request: DataFrame, retry: boolean): Response | "repeat" | undefined {
    const { slave, sessions, mailboxes } = target;
    const { sa, dsap, ssap } = request;
    // The answer to a class 2 Initiate names the connection, and cannot be put off by an acknowledgement.
    if (dpServiceName(dsap, ssap) === undefined || dsap === Sap.class2Manager) return "repeat";
    const session = sessions.get(sa) ?? new Session(this.context, slave, sa);
    sessions.set(sa, session);
    if (dsap === undefined) return session.exchange(request, retry);
    if (ssap !== Sap.master) {
      const key = (sa << 8) | dsap;
      const mailbox = mailboxes.get(key) ?? new Mailbox(slave);
      mailboxes.set(key, mailbox);
      return mailbox.serve(request);
    }
    switch (dsap) {
      case Sap.diagnosis:
        return session.diagnose();
      case Sap.setParameters:
        return session.setParameters(request);
      case Sap.checkConfig:
        return session.checkConfig(request);
      case Sap.setAddress:
        return this.#acknowledge(target, request);
      case Sap.getConfig:
        return slave.askForConfig() ?? "repeat";
      case Sap.readInputs:
        return session.inputs ?? "repeat";
      default:
        return "repeat";
    }
  }
}
