import { Sap } from "../../../src/dp/sap.js";
import { BROADCAST } from "../../../src/fdl/frame-format.js";
import { serviceOf } from "../../../src/fdl/function-code.js";
import type { DataFrame } from "../../../src/phl/received.js";
import type { BridgeContext } from "../context.js";
import { type OnEnd, type OpenTransactions, sameRequest } from "../transactions.js";

const PROXY_QUEUE_LIMIT = 1024;
/** How many requests may be under way to one slave. More than one, since a start-up must beat the slave's watchdog. */
const REQUESTS_UNDER_WAY = 6;
const OUTPUTS_UNDER_WAY = 1;
/** Enough for a Sync and a Freeze to each of the eight groups. */
const CONTROLS_PER_CYCLE = 16;

export interface Forward {
  readonly request: DataFrame;
  /** Newer `outputs` replace older ones, unless a `command` lies between, which may depend on the older. */
  readonly kind: "outputs" | "read" | "command";
  /** Not called for an SDN, nor for outputs that were replaced. */
  readonly onEnd?: OnEnd | undefined;
}

type Entry = Forward & { readonly expiresUs: number };

export type SendSdn = (frame: DataFrame, lifetimeUs: number) => void;

function isControl(request: DataFrame): boolean {
  return request.dsap === Sap.globalControl && serviceOf(request) === "sdn";
}

function isOutputs({ kind, request }: Entry, { da, sa }: DataFrame): boolean {
  return kind === "outputs" && request.da === da && request.sa === sa;
}

/**
 * The last cycle but one, if the last repeats its Global_Controls. The command before it must be the one that it ends
 * with, so that it leaves the slaves in the mode in which it found them.
 */
function repeatedCycle(commands: readonly Entry[]): Entry[] {
  for (let length = 1; length <= CONTROLS_PER_CYCLE && 2 * length < commands.length; length++) {
    const earlier = commands.slice(-2 * length - 1, -length);
    const later = commands.slice(-length - 1);
    const repeats = ({ request }: Entry, index: number): boolean =>
      isControl(request) && sameRequest(request, (later[index] as Entry).request);
    if (earlier.every(repeats)) return earlier.slice(1);
  }
  return [];
}

/** What a proxy has accepted and not yet passed on. Each slave gets its requests, and the broadcasts, in order. */
export class ProxyQueue {
  #waiting: Entry[] = [];
  /** The one that was passed on last, if any. */
  #lastCommand: Entry[] = [];
  readonly #underWay = new Set<Entry>();

  constructor(
    private readonly context: BridgeContext,
    private readonly port: number,
    private readonly transactions: OpenTransactions,
    private readonly sendSdn: SendSdn,
  ) {}

  /** Gives false if the queue is full. */
  add(forward: Forward): boolean {
    const { clock, config, counters } = this.context;
    if (forward.kind === "outputs") this.#dropOlderOutputs(forward.request, this.#waiting.length);
    if (this.#waiting.length >= PROXY_QUEUE_LIMIT) {
      counters.overflows++;
      return false;
    }
    this.#waiting.push({ ...forward, expiresUs: clock.now() + config.maxAgeUs });
    if (isControl(forward.request)) this.#skipCycle();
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
    for (const { onEnd } of ended) onEnd?.(undefined, false);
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
    if (entry.kind === "command") this.#lastCommand = [entry];
    if (serviceOf(entry.request) === "sdn") {
      this.sendSdn(entry.request, entry.expiresUs - nowUs);
      return true;
    }
    const opened = this.transactions.open(this.port, entry.request, entry.expiresUs - nowUs, (result, silent) => {
      this.#underWay.delete(entry);
      entry.onEnd?.(result, silent);
      this.advance();
    });
    if (opened) this.#underWay.add(entry);
    return opened;
  }

  /** Removes the outputs that these make pointless: the last ones before `position`, if no command lies between. */
  #dropOlderOutputs(outputs: DataFrame, position: number): boolean {
    for (let index = position - 1; index >= 0; index--) {
      const entry = this.#waiting[index] as Entry;
      if (entry.kind === "command" && [outputs.da, BROADCAST].includes(entry.request.da)) return false;
      if (!isOutputs(entry, outputs)) continue;
      this.#waiting.splice(index, 1);
      this.context.counters.replaced++;
      return true;
    }
    return false;
  }

  /** A master may send the same Global_Controls in every cycle. A slow link then skips whole cycles, not to fall behind. */
  #skipCycle(): void {
    const waiting = this.#waiting;
    const commands = repeatedCycle([...this.#lastCommand, ...waiting.filter(({ kind }) => kind === "command")]);
    if (commands.length === 0) return;
    const end = waiting.indexOf(commands.at(-1) as Entry);
    // Outputs between two of them, such as Sync and Unsync, must not arrive without them.
    const within = waiting.slice(waiting.indexOf(commands[0] as Entry), end).filter(({ kind }) => kind === "outputs");
    const later = waiting.slice(end);
    if (!within.every(({ request }) => later.some((entry) => isOutputs(entry, request)))) return;
    this.context.counters.replaced += within.length;
    this.#waiting = waiting.filter((entry) => !commands.includes(entry) && !within.includes(entry));
    for (let index = 0; index < this.#waiting.length; index++) {
      const { request, kind } = this.#waiting[index] as Entry;
      if (kind === "outputs" && this.#dropOlderOutputs(request, index)) index--;
    }
  }
}
