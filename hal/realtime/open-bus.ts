import { ProfibusError } from "../../src/errors.js";
import { type BusSettings, resolveSettings } from "../../src/fdl/parameters.js";
import { Bus } from "../../src/host/bus.js";
import type { Medium } from "../../src/phl/medium.js";
import { checkKeys } from "../../src/text/keys.js";
import { parseRate } from "../../src/text/units.js";
import { resolveRadio } from "../radio/resolve.js";
import type { Endpoint } from "../radio/socket.js";
import { RADIO_SETTINGS, radioMedium } from "../radio/spec.js";
import { serialSettings, serialSpec } from "../serial/spec.js";
import { OPEN_BUS_KEYS, type OpenBusOptions } from "./bus-options.js";
import { type OpenHost, openHost } from "./open-host.js";

export const DEFAULT_BAUD = 19_200;

/** A bus on a serial port or a radio cell. It keeps the process alive until it is closed. */
export class RealBus extends Bus {
  /** Where its stations run. */
  readonly path: "bus-thread" | "portable";
  /** Where a radio bus is bound, which tells a base station on port 0 its port. */
  readonly endpoint: Endpoint | undefined;

  /** @internal */
  constructor(host: OpenHost, ...settings: readonly BusSettings[]) {
    super(host.client, host.media.bus as Medium, ...settings);
    this.path = host.path;
    this.endpoint = host.endpoints.bus;
  }
}

export const isRadioPort = (port: string): boolean => /^udp:/i.test(port);

/** Opens a serial port or joins a radio cell. Nothing is sent on a wire until a station is started. */
export async function openBus(options: OpenBusOptions): Promise<RealBus> {
  checkKeys("a bus", options, OPEN_BUS_KEYS);
  return openBusFrom(options);
}

/** The same for a command, whose options have more in them than the bus's. */
export async function openBusFrom(options: OpenBusOptions): Promise<RealBus> {
  const { port, listen, portable, entry } = options;
  const baud = parseRate(options.baud ?? DEFAULT_BAUD);
  const radio = isRadioPort(port);
  if (listen && !radio) {
    throw new ProfibusError("invalid-argument", `listen is for a radio cell: write the port as udp://HOST:PORT`);
  }
  const spec = radio
    ? await resolveRadio(listen ? "listen" : "connect", port, radioMedium(baud), options)
    : serialSpec(port, baud, options);
  const defaults = radio ? RADIO_SETTINGS : serialSettings(baud, options);
  // Impossible settings are refused before anything is opened.
  resolveSettings(baud, defaults, options);
  return new RealBus(await openHost({ ports: { bus: spec }, portable, entry }), defaults, { ...options });
}
