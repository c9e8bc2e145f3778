import type { Command } from "commander";
import type { Bus } from "../../../src/host/bus.js";
import type { DpFile } from "../../dp-file/read.js";
import { addBusOptions, type BusOptions, openBusFromOptions } from "../bus-options.js";
import { addLifetimeOptions, type LifetimeOptions } from "../lifetime.js";
import { note } from "../output.js";
import { DpConsole } from "./console.js";

export interface FileOptions extends BusOptions, LifetimeOptions {
  readonly log?: boolean;
}

export interface Run {
  readonly file: DpFile;
  readonly bus: Bus;
  readonly port: string;
  readonly console: DpConsole;
}

/** Adds what `dp master` and `dp slave` have in common. */
export function addFileOptions(command: Command): Command {
  command.argument("<file>", "a DP file; the options below override its bus section");
  return addBusOptions(addLifetimeOptions(command).option("--log", "print a line for each event, also on a terminal"));
}

/** Reads the file, opens its bus and does the work. Closing the bus stops the stations in good order. */
export async function runFile(path: string, options: FileOptions, work: (run: Run) => Promise<void>): Promise<void> {
  // The commands for one device start in half the time without the YAML libraries.
  const { readDpFile } = await import("../../dp-file/read.js");
  const file = readDpFile(path, { baud: options.baud });
  for (const warning of file.warnings) note(`warning: ${warning}`);
  const bus = await openBusFromOptions(options, file.bus);
  const console = new DpConsole(options);
  try {
    await work({ file, bus, port: options.port ?? file.bus.port ?? "", console });
  } finally {
    console.end();
    await bus.close();
  }
}
