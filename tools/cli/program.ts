import { createRequire } from "node:module";
import type * as Commander from "commander";
import { runCommand } from "./failure.js";
import { printable } from "./printable.js";

// Commander is CommonJS; requiring it spares the start-up cost of its ES module wrapper.
const require = createRequire(import.meta.url);
const { Command, CommanderError } = require("commander") as typeof Commander;

/** Each command is `commands/NAME.ts`, and is loaded only when it is called. */
const COMMANDS: Record<string, string> = {
  demo: "run two wired segments joined by a UDP radio link, without hardware",
  ports: "list the serial ports",
  doctor: "check an adapter, and find the slot time that it needs",
  scan: "list the stations on a bus",
  send: "send one request and show the reply",
  station: "run a bare master or slave that echoes requests",
  gsd: "show a device description, and compute the bytes for a choice of modules",
  dp: "run a DP master or DP slaves, or talk to one device",
  decode: "decode raw bytes, hex text or a pcap file into frames",
  sniff: "watch a bus or analyse a capture, without ever transmitting",
  bus: "join pseudo-terminals on one virtual wire",
  repeater: "relay frames between a serial port and a UDP radio channel",
  bridge: "run one bridge of a network file",
  plan: "compute idle, slot and response times for a network file",
  simulate: "run a network file in virtual time",
};

async function main(args: string[]): Promise<void> {
  const program = new Command("profibus")
    .description("A PROFIBUS stack for RS-485 adapters, UDP radio links and a simulated bus")
    .version((require("../../../package.json") as { version: string }).version)
    .configureOutput({ outputError: (text, write) => write(`${printable(text.trim().replaceAll("\n", " "))}\n`) })
    .exitOverride();
  const called = args[0] === "help" ? args[1] : args[0];
  for (const [name, summary] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (name !== called) continue;
    const module = (await import(`./commands/${name}.js`)) as { define(command: Commander.Command): void };
    module.define(command);
  }
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  }
}

runCommand(() => main(process.argv.slice(2)));
