import { Sap } from "../../../src/dp/sap.js";
import { BROADCAST } from "../../../src/fdl/frame-format.js";
import { serviceOf } from "../../../src/fdl/function-code.js";
import type { DataFrame } from "../../../src/phl/received.js";
import type { BridgeContext } from "../context.js";
import { type OpenTransactions, type Result, sameRequest } from "../transactions.js";

export const PROXY_QUEUE_LIMIT = 1024;
/** How many requests may be under way to one slave. More than one, since a start-up must beat the slave's watchdog. */
const REQUESTS_UNDER_WAY = 6;
const OUTPUTS_UNDER_WAY = 1;

export interface Forward {
  readonly request: DataFrame;
  /** Newer `outputs` replace older ones, unless a `command` lies between, which may depend on the older. */
  readonly kind: "outputs" | "read" | "command";
  /** Not called for an SDN, nor for outputs that were replaced. */
  readonly onEnd?: ((result: Result | undefined) => void) | undefined;
}

type Entry = Forward & { readonly expiresUs: number };

/** What a proxy has accepted and not yet passed on. Each slave gets its requests, and the broadcasts, in order. */
export class ProxyQueue {
  #waiting: Entry[] = [];
  readonly #underWay = new Set<Entry>();

  constructor(
    private readonly context: BridgeContext,
    private readonly port: number,
    private readonly transactions: OpenTransactions,
    private readonly sendSdn: (frame: DataFrame) => void,
  ) {}

  /** Gives false if the queue is full. */
  add(forward: Forward): boolean {
    const { clock, config, counters } = this.context;
    if (forward.request.da === BROADCAST) this.#dropRepeatedBroadcast(forward.request);
    if (forward.kind === "outputs") this.#dropOlderOutputs(forward.request, this.#waiting.length);
    if (this.#waiting.length >= PROXY_QUEUE_LIMIT) {
      counters.overflows++;
      return false;
    }
    this.#waiting.push({ ...forward, expiresUs: clock.now() + config.maxAgeUs });
    this.advance();
    return true;
  }

  /** Whether anything for this slave waits or is under way. */
  busy(address: number): boolean {
    const isFor = ({ request }: Entry): boolean => request.da === address;
    return this.#waiting.some(isFor) || [...this.#underWay].some(isFor);
  }

  /** Passes on what may go now; with `all`, without waiting for earlier replies. */
  advance(all = false): void {
    if (this.#waiting.length === 0) return;
    const nowUs = this.context.clock.now();
    const held = new Set<number>();
    const ended: Entry[] = [];
    this.#waiting = this.#waiting.filter((entry) => {
      const { da } = entry.request;
      if (entry.expiresUs <= nowUs) {
        this.context.counters.expired++;
        ended.push(entry);
        return false;
      }
      const inLine = da === BROADCAST ? held.size === 0 : !held.has(da) && !held.has(BROADCAST);
      if (inLine && this.#mayGo(entry, all) && this.#send(entry, nowUs)) return false;
      held.add(da);
      return true;
    });
    for (const { onEnd } of ended) onEnd?.(undefined);
  }

  #mayGo({ request, kind }: Entry, all: boolean): boolean {
    if (this.transactions.blocked) return false;
    if (request.da !== BROADCAST && this.context.routes.to(request.da) === undefined) return false;
    if (all) return true;
    let [requests, outputs] = [0, 0];
    for (const other of this.#underWay) {
      if (other.request.da !== request.da) continue;
      requests++;
      if (other.kind === "outputs") outputs++;
    }
    return requests < REQUESTS_UNDER_WAY && (kind !== "outputs" || outputs < OUTPUTS_UNDER_WAY);
  }

  #send(entry: Entry, nowUs: number): boolean {
    if (serviceOf(entry.request) === "sdn") {
      this.sendSdn(entry.request);
      return true;
    }
    const opened = this.transactions.open(this.port, entry.request, entry.expiresUs - nowUs, (result) => {
      this.#underWay.delete(entry);
      entry.onEnd?.(result);
      this.advance();
    });
    if (opened) this.#underWay.add(entry);
    return opened;
  }

  /** Removes the outputs that these make pointless: the last ones before `position`, if no command lies between. */
  #dropOlderOutputs({ da, sa }: DataFrame, position: number): boolean {
    for (let index = position - 1; index >= 0; index--) {
      const { request, kind } = this.#waiting[index] as Entry;
      if (kind === "command" && (request.da === da || request.da === BROADCAST)) return false;
      if (kind !== "outputs" || request.da !== da || request.sa !== sa) continue;
      this.#waiting.splice(index, 1);
      this.context.counters.replaced++;
      return true;
    }
    return false;
  }

  /** A master may send the same Global_Control in every cycle. A slow link then skips whole cycles, not to fall behind. */
  #dropRepeatedBroadcast(broadcast: DataFrame): void {
    const last = this.#waiting.findLastIndex(({ kind }) => kind === "command");
    const earlier = this.#waiting[last];
    if (broadcast.dsap !== Sap.globalControl || !earlier || !sameRequest(earlier.request, broadcast)) return;
    this.#waiting.splice(last, 1);
    for (let index = last; index < this.#waiting.length; index++) {
      const { request, kind } = this.#waiting[index] as Entry;
      if (kind === "outputs" && this.#dropOlderOutputs(request, index)) index--;
    }
  }
}
