import type { Command } from "commander";
import { planRepeater, type RepeaterSettings } from "../../../firmware-bridge/daemon/repeater-plan.js";
import { repeaterProgram, WIRE_PORT } from "../../../firmware-bridge/daemon/repeater-program.js";
import { DEFAULT_BAUD, isRadioPort } from "../../../hal/realtime/open-bus.js";
import { type SerialOptions, serialSpec } from "../../../hal/serial/spec.js";
import { ProfibusError } from "../../../src/errors.js";
import { integer, timeText } from "../arguments.js";
import { addSerialOptions } from "../bus-options.js";
import { addRadioOptions } from "../radio-options.js";
import { addDaemonOptions, type DaemonOptions, runDaemon } from "../run-daemon.js";

interface Options extends RepeaterSettings, SerialOptions, DaemonOptions {
  readonly port: string;
  readonly baud?: number;
}

const EXAMPLE = `
Example, on two computers that share a key:
  profibus repeater --port /dev/ttyUSB0 --baud 187.5k --listen 0.0.0.0:17350 --key-file radio.key
  profibus repeater --port /dev/ttyUSB0 --baud 187.5k --connect 192.168.1.10:17350 --key-file radio.key`;

const addresses = (text: string, earlier: readonly string[] = []): string[] => [...earlier, ...text.split(",")];

export function define(command: Command): void {
  command
    .requiredOption("--port <device>", "the serial port, such as /dev/ttyUSB0")
    .option("--listen <host:port>", "be the base station, on this address")
    .option("--connect <host:port>", "join this base station; repeat it to hand off between several", addresses);
  addSerialOptions(command)
    .option("--idle <time>", "silence kept on the wire before each frame (default: 33bit)", timeText("--idle"))
    .option("--queue <frames>", "how many frames may wait for the wire (default: 256)", integer("--queue", 1, 4096))
    .option("--max-wait <time>", "drop a frame that has waited this long (default: 1s)", timeText("--max-wait"));
  addRadioOptions(addDaemonOptions(command)).addHelpText("after", EXAMPLE).action(run);
}

async function run({ port, baud = DEFAULT_BAUD, ...options }: Options): Promise<void> {
  if (isRadioPort(port)) {
    throw new ProfibusError("invalid-argument", "--port is the serial side: give the radio's address to --connect");
  }
  const wire = serialSpec(port, baud, options);
  const { config, radios } = await planRepeater(baud, options);
  await runDaemon("repeater", { program: repeaterProgram, config, ports: { [WIRE_PORT]: wire, ...radios } }, options);
}
