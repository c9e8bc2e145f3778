import { ProfibusError } from "../errors.js";
import { type Bus, parametersOn } from "../host/bus.js";
import type { Remote } from "../host/client.js";
import type { Counters } from "../phl/port.js";
import { type BytesInput, toBytes } from "../text/hex.js";
import { checkKeys, checkList } from "../text/keys.js";
import { parseTime, type Time } from "../text/units.js";
import type { CallResult } from "./call.js";
import { MAX_ADDRESS } from "./frame-format.js";
import type { Priority, Service, StationType } from "./function-code.js";
import { BUS_SETTING_KEYS, type BusParameters, type BusSettings, patienceUs } from "./parameters.js";
import { type MasterApi, type MasterEvents, type MasterStatus, masterProgram } from "./stations/master-program.js";
import type { PollResult } from "./stations/poll-list.js";
import { ResponderHandle } from "./stations/responder-handle.js";

export interface MasterOptions extends BusSettings {
  readonly address: number;
  /** Every SAP is active, and answers an SRD with the request's own data. */
  readonly echo?: boolean | undefined;
}

export interface PollOptions {
  /** 127 is the broadcast, for an SDN only. */
  readonly to: number;
  readonly dsap?: number | undefined;
  readonly ssap?: number | undefined;
  readonly data?: BytesInput | undefined;
  /** `high` by default. */
  readonly priority?: Priority | undefined;
}

export interface RequestOptions extends PollOptions {
  /** `srd` by default. */
  readonly service?: Service | undefined;
  /** How long the request may wait for the token before it fails, unsent. */
  readonly timeout?: Time | undefined;
}

export interface LiveStation {
  readonly address: number;
  readonly kind: "slave" | "master";
  readonly stationType: StationType;
}

export interface LiveListOptions {
  /** By default all, 0 to 126. */
  readonly addresses?: readonly number[] | undefined;
  /** Called after each address, with the station if there is one. */
  readonly onProgress?: ((address: number, found: LiveStation | undefined) => void) | undefined;
}

const POLL_KEYS = ["to", "dsap", "ssap", "data", "priority"];
const REQUEST_KEYS = [...POLL_KEYS, "service", "timeout"];
const SERVICES: readonly string[] = ["srd", "sda", "sdn", "status"];
/** Status requests kept in the queue, so that a token visit can serve several. */
const LIVE_LIST_BATCH = 8;

/** A running FDL master. */
export class Master extends ResponderHandle<MasterEvents> {
  readonly #remote: Remote<MasterApi, MasterEvents>;
  readonly #parameters: BusParameters;

  /** @internal */
  constructor(remote: Remote<MasterApi, MasterEvents>, address: number, parameters: BusParameters) {
    super(remote, address);
    this.#remote = remote;
    this.#parameters = parameters;
  }

  /** Resolves once it is in the ring, and otherwise says why it is not. */
  async joined(options: { readonly timeout?: Time | undefined } = {}): Promise<void> {
    checkKeys("joined", options, ["timeout"]);
    await this.#remote.call("joined", this.#timeoutUs(options.timeout));
  }

  /** Runs one message cycle. It resolves if the request was sent, answered or not, and rejects if it never was. */
  async request(options: RequestOptions): Promise<CallResult> {
    checkKeys("a request", options, REQUEST_KEYS);
    const { service = "srd", timeout } = options;
    if (!SERVICES.includes(service)) {
      throw new ProfibusError("invalid-argument", `service must be one of ${SERVICES.join(", ")}, not "${service}"`);
    }
    return this.#remote.call("request", { ...plainEntry(options), service, timeoutUs: this.#timeoutUs(timeout) });
  }

  /** Replaces the poll list (CSRD): SRDs that are repeated whenever the token leaves time. */
  async setPollList(entries: readonly PollOptions[]): Promise<void> {
    checkList("the poll list", entries);
    for (const entry of entries) checkKeys("an entry of the poll list", entry, POLL_KEYS);
    await this.#remote.call("setPollList", entries.map(plainEntry));
  }

  /** Each entry's latest result, or nothing before its first since the master last joined the ring. */
  pollResults(): Promise<(PollResult | undefined)[]> {
    return this.#remote.call("pollResults", undefined);
  }

  /** The other stations that answer an FDL status request. Where a broken frame was heard, the silent are asked again. */
  async liveList(options: LiveListOptions = {}): Promise<LiveStation[]> {
    checkKeys("liveList", options, ["addresses", "onProgress"]);
    const { addresses, onProgress } = options;
    const all = addresses ?? Array.from({ length: MAX_ADDRESS + 1 }, (_, address) => address);
    checkList("addresses", all);
    const asked = all.filter((address) => address !== this.address);
    const found = new Map<number, LiveStation>();
    const ask = async (address: number): Promise<void> => {
      if (found.has(address)) return;
      const { stationType } = await this.request({ service: "status", to: address });
      if (stationType === undefined) return;
      found.set(address, { address, kind: stationType === "slave" ? "slave" : "master", stationType });
    };
    for (let i = 0; i < asked.length; i += LIVE_LIST_BATCH) {
      const batch = asked.slice(i, i + LIVE_LIST_BATCH);
      const [before] = await Promise.all([this.counters(), ...batch.map(ask)]);
      if ((await this.counters()).brokenFrames !== before.brokenFrames) await Promise.all(batch.map(ask));
      for (const address of batch) onProgress?.(address, found.get(address));
    }
    return asked.flatMap((address) => found.get(address) ?? []);
  }

  status(): Promise<MasterStatus> {
    return this.#remote.call("status", undefined);
  }

  counters(): Promise<Counters> {
    return this.#remote.call("counters", undefined);
  }

  #timeoutUs(timeout: Time | undefined): number {
    const parameters = this.#parameters;
    return timeout === undefined ? patienceUs(parameters, this.address) : parseTime(timeout, parameters.baud);
  }
}

function plainEntry({ to, dsap, ssap, data = [], priority = "high" }: PollOptions) {
  return { to, dsap, ssap, data: toBytes(data), priority };
}

/** Starts an active station. It listens first, then joins the ring or founds one; requests wait for that. */
export async function startMaster(bus: Bus, options: MasterOptions): Promise<Master> {
  checkKeys("a master", options, ["address", "echo", ...BUS_SETTING_KEYS]);
  const { address, echo = false, ...settings } = options;
  const parameters = parametersOn(bus, settings);
  return new Master(await bus.client.start(masterProgram, { address, parameters, echo }), address, parameters);
}
