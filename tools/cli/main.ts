#!/usr/bin/env node
import { createRequire } from "node:module";
import type * as Commander from "commander";
import { type ErrorCode, messageOf, ProfibusError } from "../../src/errors.js";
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

/** Exit 1: the call was right, and the bus or the network said no. */
const BUS_SAYS_NO: readonly ErrorCode[] = [
  "link-down",
  "offline",
  "duplicate-address",
  "queue-full",
  "timeout",
  "no-reply",
  "refused",
  "invalid-reply",
  "closed",
  "internal",
];

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
    return;
  }
  process.stderr.write(`error: ${printable(messageOf(error))}\n`);
  if (process.env.DEBUG?.includes("profibus") && error instanceof Error) process.stderr.write(`${error.stack}\n`);
  process.exitCode = error instanceof ProfibusError && !BUS_SAYS_NO.includes(error.code) ? 2 : 1;
}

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
  await program.parseAsync(args, { from: "user" });
}

// A reader such as `head` may leave early. A command that runs stations listens too, to stop them in good order.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") fail(error);
  if (process.stdout.listenerCount("error") === 1) process.exit();
});
process.on("uncaughtException", (error) => {
  fail(error);
  process.exit();
});
main(process.argv.slice(2)).catch(fail);
