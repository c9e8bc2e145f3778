import { BUS_SETTING_KEYS, type BusSettings } from "../../src/fdl/parameters.js";
import { keysOf } from "../../src/text/keys.js";
import type { Rate } from "../../src/text/units.js";
import type { RadioOptions } from "../radio/resolve.js";
import type { SerialOptions } from "../serial/spec.js";

export interface OpenBusOptions extends BusSettings, SerialOptions, RadioOptions {
  /** A serial device, or `udp://HOST:PORT` for the radio cell whose base station is there. */
  readonly port: string;
  /** 19200 by default. */
  readonly baud?: Rate | undefined;
  /** With `udp://`: be the cell's base station, at that address. */
  readonly listen?: boolean | undefined;
  /** Runs the stations in the event loop even where there could be a bus thread. */
  readonly portable?: boolean | undefined;
  /** @internal A compiled module with more programs for the bus thread. */
  readonly entry?: string | URL | undefined;
}

export const OPEN_BUS_KEYS = [
  ...BUS_SETTING_KEYS,
  ...keysOf<Omit<OpenBusOptions, keyof BusSettings | "entry">>({
    port: true,
    baud: true,
    listen: true,
    portable: true,
    echo: true,
    rs485: true,
    latency: true,
    keyFile: true,
    insecure: true,
    networkId: true,
    channel: true,
    maxDelay: true,
    loss: true,
    delay: true,
    jitter: true,
    seed: true,
  }),
];
