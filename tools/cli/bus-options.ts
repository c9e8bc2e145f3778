import type { Command } from "commander";
import { openMobileBus } from "../../firmware-bridge/daemon/mobile-bus.js";
import { untilAssociated } from "../../hal/radio/associated.js";
import type { OpenBusOptions } from "../../hal/realtime/bus-options.js";
import { isRadioPort, openBusFrom } from "../../hal/realtime/open-bus.js";
import { ECHO_MODES } from "../../hal/serial/spec.js";
import { ProfibusError } from "../../src/errors.js";
import { MAX_ADDRESS } from "../../src/fdl/frame-format.js";
import type { Bus } from "../../src/host/bus.js";
import { parseRate } from "../../src/text/units.js";
import { integer, named, oneOf, timeText } from "./arguments.js";
import { note } from "./output.js";
import { addRadioOptions } from "./radio-options.js";

/** The parsed options. None has a default here, which would hide a file's value. */
export interface BusOptions extends Omit<OpenBusOptions, "port"> {
  readonly port?: string | undefined;
  readonly address?: number | undefined;
  readonly stay?: readonly number[];
}

/** The options of a serial adapter, for a command that has a `--port` of its own kind. */
export function addSerialOptions(command: Command): Command {
  return command
    .option("--baud <rate>", "bit rate, such as 187.5k or 1.5M (default: 19200)", named("--baud", parseRate))
    .option("--echo <mode>", "whether the adapter hears itself: auto (default), on, off", oneOf("--echo", ECHO_MODES))
    .option("--latency <time>", "how long the adapter may hold received bytes (default: 16ms)", timeText("--latency"))
    .option("--rs485", "let the Linux driver switch the transceiver by RTS");
}

/** The options of every command that runs a station. */
export function addBusOptions(command: Command): Command {
  command.option(
    "--port <device>",
    "a serial device, or udp://HOST:PORT to join that radio cell (several, with commas, to roam)",
  );
  addSerialOptions(command)
    .option("--address <n>", "our own station address", integer("--address", 0, MAX_ADDRESS))
    .option("--slot <time>", "how long a reply may take to begin (default: 30ms, 100ms on radio)", timeText("--slot"))
    .option("--retries <n>", "repeats of an unanswered request (default: 2 up to 3M)", integer("--retries", 0, 15))
    .option("--hsa <n>", "the highest address of any master (default: 126)", integer("--hsa", 0, MAX_ADDRESS))
    .option("--only-master", "no other master will come: never poll for one")
    .option("--gap-factor <n>", "pause between searches for masters, in rotations", integer("--gap-factor", 1, 100))
    .option("--target-rotation <time>", "target token rotation time (TTR)", timeText("--target-rotation"))
    .option("--min-response <time>", "least delay of a reply (min TSDR; default: 11bit)", timeText("--min-response"))
    .option("--max-response <time>", "delay of the slowest station's reply (max TSDR)", timeText("--max-response"))
    .option("--tid1 <time>", "idle time after a reply or a token", timeText("--tid1"))
    .option("--tid2 <time>", "idle time after an unacknowledged request", timeText("--tid2"))
    .option("--guard <time>", "how long late replies are discarded (default: one slot)", timeText("--guard"));
  return addRadioOptions(command);
}

export function requirePort(port: string | undefined): string {
  if (port !== undefined) return port;
  throw new ProfibusError(
    "invalid-argument",
    'no port is given: add --port DEVICE ("profibus ports" lists them) or --port udp://HOST:PORT',
  );
}

/** Opens the bus that the options name, with a file's settings beneath them, and prints its warnings. */
export async function openBusFromOptions(options: BusOptions, fileSettings: BusOptions = {}): Promise<Bus> {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const settings: BusOptions = { ...fileSettings, ...Object.fromEntries(given) };
  const port = requirePort(settings.port);
  const mobile = (isRadioPort(port) && port.includes(",")) || settings.stay !== undefined;
  const emulated = (["loss", "delay", "jitter"] as const).find((name) => settings[name] !== undefined);
  if (emulated !== undefined && !isRadioPort(port)) note(`warning: --${emulated} acts only on a udp:// port`);
  const bus = mobile
    ? await openMobileBus({ ...settings, port }, ({ text }) => note(text))
    : await openBusFrom({ ...settings, port });
  bus.on("warning", ({ message }) => note(`warning: ${message}`));
  if (isRadioPort(port)) await untilAssociated(() => bus.counters());
  return bus;
}
