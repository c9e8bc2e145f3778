import { ProfibusError } from "../errors.js";
import { BUS_SETTING_KEYS, type BusParameters, type BusSettings, resolveSettings } from "../fdl/parameters.js";
import type { Medium } from "../phl/medium.js";
import type { Counters } from "../phl/port.js";
import { checkKeys } from "../text/keys.js";
import { parseTime, type Time } from "../text/units.js";
import type { HostClient } from "./client.js";
import { Emitter } from "./emitter.js";

export interface BusEvents {
  /** Something that the user should know once, such as a check that this platform cannot make. */
  warning: { readonly message: string };
}

/** An open serial port, radio cell or simulated wire, on which stations can be started. */
export class Bus extends Emitter<BusEvents> {
  /** @internal */
  readonly client: HostClient;
  readonly medium: Medium;
  /** Resolves when the bus has been closed, and rejects if it ends in any other way. */
  readonly closed: Promise<void>;
  readonly #settings: readonly BusSettings[];

  /** @internal `settings` are layers: what suits the HAL, then what the user asked for. */
  constructor(client: HostClient, medium: Medium, ...settings: readonly BusSettings[]) {
    super(client);
    this.client = client;
    this.medium = medium;
    this.closed = client.ended;
    this.#settings = settings;
    client.onWarning = (message) => this.emit("warning", { message });
  }

  /** The parameters of a station on this bus, with that station's own settings on top. */
  parameters(settings: BusSettings = {}): BusParameters {
    checkKeys("parameters", settings, BUS_SETTING_KEYS);
    const { baud } = this.medium;
    const layers = [...this.#settings, settings];
    const parameters = resolveSettings(baud, ...layers);
    if (!this.realTime) return parameters;
    return resolveSettings(baud, { guard: `${parameters.slotBits}bit` }, ...layers);
  }

  /** Only on a real clock can a reply be late by accident, so only there is a guard time the default. */
  protected get realTime(): boolean {
    return true;
  }

  /** The bus's own time, which is virtual on a simulated bus. */
  nowUs(): number {
    return this.client.connection.now();
  }

  /** Waits on the bus's clock, so the same code runs in real and in virtual time. */
  async wait(time: Time): Promise<void> {
    await this.client.wait(parseTime(time, this.medium.baud)).done;
  }

  /** The port's totals, such as broken frames and dropped datagrams. */
  counters(): Promise<Counters> {
    return this.client.counters();
  }

  /** Stops every station in good order and releases the port. */
  close(): Promise<void> {
    return this.client.close();
  }
}

/** The parameters of a station that is about to start on `bus`. */
export function parametersOn(bus: Bus, settings: BusSettings): BusParameters {
  if (typeof bus?.parameters === "function") return bus.parameters(settings);
  throw new ProfibusError("invalid-argument", "a station needs a bus first: await openBus(…), or call simulatedBus()");
}
