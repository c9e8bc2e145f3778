import type { Command } from "commander";
import { type BridgeSettings, planBridge } from "../../../firmware-bridge/daemon/bridge-plan.js";
import { readNetwork } from "../../../hal/network-file.js";
import { ProfibusError } from "../../../src/errors.js";
import { collect } from "../arguments.js";
import { addSerialOptions } from "../bus-options.js";
import { addRadioOptions } from "../radio-options.js";
import { addDaemonOptions, type DaemonOptions, runDaemon } from "../run-daemon.js";

interface Options extends BridgeSettings, DaemonOptions {
  readonly port?: readonly string[];
  readonly set?: string[];
}

const EXAMPLE = `
Example, one on each side of the link:
  profibus bridge radio-link.yaml near --port plant=/dev/ttyUSB0
  profibus bridge radio-link.yaml far --port crane=/dev/ttyUSB1`;

/** The file gives each domain's rate, and a bridge does not move. */
const NOT_FOR_BRIDGES = ["--baud", "--stay"];

export function define(command: Command): void {
  command
    .argument("<network>", "the network file")
    .argument("<name>", "which of its bridges to run")
    .option(
      "--port <domain=device>",
      "a wired domain's serial port, or udp://HOST:PORT for a cell; repeatable",
      collect,
    )
    .option("--set <path=value>", "change a value of the file, such as bridges.near.maxAge=1s; repeatable", collect);
  addRadioOptions(addDaemonOptions(addSerialOptions(command)))
    .addHelpText("after", EXAMPLE)
    .action(run);
  Object.assign(command, { options: command.options.filter(({ long = "" }) => !NOT_FOR_BRIDGES.includes(long)) });
}

function devicesOf(ports: readonly string[]): Map<string, string> {
  const devices = new Map<string, string>();
  for (const port of ports) {
    const [, domain, device] = /^([^=]+)=(.+)$/s.exec(port) ?? [];
    if (domain === undefined || device === undefined) {
      throw new ProfibusError("invalid-argument", `--port "${port}" must be DOMAIN=DEVICE, as in plant=/dev/ttyUSB0`);
    }
    if (devices.has(domain)) throw new ProfibusError("invalid-argument", `--port names ${domain} twice: name it once`);
    devices.set(domain, device);
  }
  return devices;
}

async function run(file: string, name: string, options: Options): Promise<void> {
  const devices = devicesOf(options.port ?? []);
  await runDaemon("bridge", await planBridge(readNetwork(file, options.set), name, devices, options), options);
}
