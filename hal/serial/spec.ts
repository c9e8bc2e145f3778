import { ProfibusError } from "../../src/errors.js";
import { type BusSettings, busParameters, checkStandardRate } from "../../src/fdl/parameters.js";
import { CHARACTER_BITS } from "../../src/phl/character.js";
import { bitsToUs, parseTime, type Time, usToBits } from "../../src/text/units.js";

export const ECHO_MODES = ["auto", "on", "off"] as const;
export type EchoMode = (typeof ECHO_MODES)[number];

export interface SerialOptions {
  /** Whether the adapter hears what it sends. `auto`, the default, finds out from the first frames. */
  readonly echo?: EchoMode | undefined;
  /** Lets the Linux driver switch the transceiver by RTS, as a built-in UART needs. */
  readonly rs485?: boolean | undefined;
  /** The longest that the adapter holds back received bytes; 16ms by default. */
  readonly latency?: Time | undefined;
}

/** A serial port, checked, as plain data. */
export interface SerialSpec {
  readonly kind: "serial";
  readonly path: string;
  readonly baud: number;
  readonly echo: EchoMode;
  readonly rs485: boolean;
  /** A frame whose bytes pause for this long is broken. */
  readonly silenceUs: number;
}

/** An FTDI chip's latency timer, as it leaves the factory. */
const DEFAULT_LATENCY = "16ms";
const MAX_LATENCY_US = 1e6;
const SCHEDULING_US = 8000;

export function serialSpec(path: string, baud: number, options: SerialOptions = {}): SerialSpec {
  const { echo = "auto", rs485 = false, latency = DEFAULT_LATENCY } = options;
  const refuse = (message: string): never => {
    throw new ProfibusError("invalid-argument", message);
  };
  if (typeof path !== "string" || path === "") refuse("no port is given: name a device, such as /dev/ttyUSB0");
  if (!ECHO_MODES.includes(echo)) refuse(`echo must be "auto", "on" or "off", not ${JSON.stringify(echo)}`);
  const latencyUs = parseTime(latency, checkStandardRate(baud));
  if (latencyUs > MAX_LATENCY_US) refuse(`a latency of ${latency} is over the limit of 1s: give the adapter's own`);
  const silenceUs = 2 * latencyUs + SCHEDULING_US + bitsToUs(3 * CHARACTER_BITS, baud);
  return { kind: "serial", path, baud, echo, rs485, silenceUs };
}

/** A slot that covers a USB round trip with the latency timer at its worst, and the scheduler on both ends. */
export function serialSettings(baud: number, { latency = DEFAULT_LATENCY }: SerialOptions = {}): BusSettings {
  const standard = busParameters(baud);
  const slotUs = Math.max(parseTime(latency, baud) + 14_000, bitsToUs(standard.slotBits, baud) + SCHEDULING_US);
  return { slot: `${usToBits(slotUs, baud)}bit`, retries: Math.max(2, standard.retries) };
}
