import { BROADCAST } from "../../src/fdl/frame-format.js";
import { FdlMaster, type FdlMasterOptions } from "../../src/fdl/master.js";
import { FdlSlave, type FdlSlaveOptions } from "../../src/fdl/slave.js";
import type { Medium } from "../../src/phl/medium.js";
import type { Phy } from "../../src/phl/phy.js";
import type { DataFrame } from "../../src/phl/received.js";
import { bitsToUs } from "../../src/text/units.js";
import type { BridgePortConfig } from "./config.js";
import type { BridgeContext, Served } from "./context.js";
import { DoubledPhy } from "./doubled-phy.js";
import { Executor } from "./executor.js";
import { Lane } from "./lane.js";
import { INTER_DOMAIN_SAP, type Message, type RequestMessage } from "./message.js";
import { Neighbour } from "./neighbour.js";
import { isRetry } from "./transactions.js";

/** TTO of a private link's two masters. The standard's grows with the address, and could outlast maxAge. */
const PRIVATE_TIMEOUT_SLOTS = [4, 6] as const;

/** What a simulator adds to a bridge master. */
export type StationHooks = Pick<FdlMasterOptions, "turnaroundUs" | "onEvent" | "onToken">;

export interface PortOwner {
  /** A request that is not for this master. */
  onRequest(request: DataFrame): Served | undefined;
  /** A message from a neighbour, or the result of a request that this master sent. */
  onMessage(message: Message): void;
}

/** One bridge master: its station, its neighbours, and what it has to send in its ring. */
export class BridgePort {
  readonly station: FdlMaster | FdlSlave;
  /** Nothing for a passive one. */
  readonly master: FdlMaster | undefined;
  readonly medium: Medium;
  readonly neighbours = new Map<number, Neighbour>();
  /** For the ring's mobility manager. */
  onToken: (() => void) | undefined;
  readonly #lanes: Lane[] = [];
  readonly #awaitingToken: Lane[] = [];
  readonly #executor: Executor | undefined;
  #paused = false;
  #last: { readonly request: DataFrame; readonly served: Served } | undefined;

  constructor(
    private readonly context: BridgeContext,
    readonly config: BridgePortConfig,
    phy: Phy,
    private readonly owner: PortOwner,
    hooks: StationHooks = {},
  ) {
    const { address, domain, parameters, link, neighbours } = config;
    const slotUs = bitsToUs(parameters.slotBits, parameters.baud);
    this.medium = phy.medium;
    const timeoutSlots = PRIVATE_TIMEOUT_SLOTS[address < Math.min(...neighbours) ? 0 : 1];
    // Written out, not spread: stations read their options at every frame, and a spread gives each object its own shape.
    const options: FdlMasterOptions & FdlSlaveOptions = {
      phy: link === "private" ? new DoubledPhy(phy, context.clock, slotUs / 2) : phy,
      clock: context.clock,
      address,
      // A sweep of a private link's empty addresses would stall it for a slot time each.
      parameters: link === "private" ? { ...parameters, onlyMaster: true } : parameters,
      expected: neighbours,
      minResponseBits: parameters.minResponseBits,
      tokenTimeoutUs: link === "private" ? timeoutSlots * slotUs : undefined,
      turnaroundUs: hooks.turnaroundUs,
      intercept: (request) => this.#intercept(request),
      onLink: (up, cause) => context.emit({ type: "link", domain, up, cause }),
      onEvent: (event) => {
        hooks.onEvent?.(event);
        context.emit({ type: "master", domain, event });
      },
      onToken: (nowUs) => {
        hooks.onToken?.(nowUs);
        while (this.#awaitingToken.length > 0) this.#awaitingToken.shift()?.onToken();
        this.onToken?.();
      },
    };
    if (config.passive) {
      this.station = new FdlSlave(options);
      return;
    }
    const master = new FdlMaster(options);
    this.station = this.master = master;
    const newLane = (): Lane => {
      const lane = new Lane(context, master, (waiting) => this.#awaitingToken.push(waiting));
      lane.pause(this.#paused);
      this.#lanes.push(lane);
      return lane;
    };
    for (const other of neighbours) this.neighbours.set(other, new Neighbour(context, newLane(), config, other));
    this.#executor = new Executor(context, master, newLane, (message) => owner.onMessage(message));
    master.responder.setSap(INTER_DOMAIN_SAP, ({ sa, data }, service) => {
      const neighbour = this.neighbours.get(sa);
      if (neighbour && service !== "sdn") return neighbour.receive(data, (message) => owner.onMessage(message));
      context.counters.refused++;
      return "sap-inactive";
    });
  }

  /** Sends the original frame in this ring. */
  execute(message: RequestMessage, expiresUs: number): void {
    if (this.#executor) this.#executor.execute(message, expiresUs);
    else this.context.counters.unroutable++;
  }

  /** Holds back everything but mobility messages. */
  pause(paused: boolean): void {
    this.#paused = paused;
    for (const lane of this.#lanes) lane.pause(paused);
  }

  #intercept(request: DataFrame): Uint8Array | undefined {
    const last = this.#last;
    // Our reply was lost on the wire. Like any responder we send it again, and do not take the request twice.
    if (last && isRetry(request, last.request) && this.context.clock.now() < last.served.untilUs) {
      return last.served.bytes;
    }
    const served = this.owner.onRequest(request);
    if (request.da !== BROADCAST) this.#last = served && { request, served };
    if (served) this.context.counters.answered++;
    return served?.bytes;
  }
}
