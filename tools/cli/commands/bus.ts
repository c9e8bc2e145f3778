import type { Command } from "commander";
import { MAX_CHUNK, startVirtualBus } from "../../../hal/serial/virtual-bus.js";
import type { VirtualBusEvent } from "../../../hal/serial/virtual-bus-loop.js";
import { formatRate, parseRate, parseTime } from "../../../src/text/units.js";
import { integer, named, share, timeText } from "../arguments.js";
import { addLifetimeOptions, type LifetimeOptions, untilStopped } from "../lifetime.js";
import { printEvent } from "../output.js";

interface Options extends LifetimeOptions {
  readonly baud: number;
  readonly link: string[];
  readonly echo?: boolean;
  readonly latency?: string;
  readonly chunk?: number;
  readonly noise?: number;
  readonly seed?: number;
}

export function define(command: Command): void {
  command
    .requiredOption("--baud <rate>", "the wire's bit rate, such as 19200 or 1.5M", named("--baud", parseRate))
    .requiredOption("--link <path...>", "where to put each client's serial port")
    .option("--echo", "clients hear what they send, as on some adapters")
    .option("--latency <time>", "hold received bytes as a USB adapter does, such as 16ms", timeText("--latency"))
    .option("--chunk <bytes>", "hand over received bytes in pieces of this size", integer("--chunk", 1, MAX_CHUNK))
    .option("--noise <probability>", "flip a bit in this share of the bytes, such as 0.001", share("--noise"))
    .option("--seed <number>", "for the noise (default: 1)", integer("--seed", 0, Number.MAX_SAFE_INTEGER));
  addLifetimeOptions(command)
    .addHelpText("after", "\nExample:\n  profibus bus --baud 19200 --link /tmp/master /tmp/slave /tmp/sniffer")
    .action(run);
}

function describe(event: VirtualBusEvent): string {
  if (event.event !== "collision") return `${event.link}: ${event.event}`;
  return event.count === 1 ? "senders overlapped" : `senders overlapped ${event.count} times`;
}

async function run({ link: links, latency, json, duration, ...options }: Options): Promise<void> {
  const latencyUs = latency === undefined ? undefined : parseTime(latency, options.baud);
  const onEvent = (event: VirtualBusEvent): void => printEvent(json, event, describe(event));
  const bus = await startVirtualBus({ ...options, links, latencyUs, onEvent });
  const stopped = untilStopped(duration, bus.ended);
  printEvent(json, { event: "ready", links }, `one wire at ${formatRate(options.baud)} joins ${links.join(", ")}`);
  await stopped;
  const totals = await bus.close();
  const { bytes, collisions, corrupted, overruns } = totals;
  const text = `${bytes} bytes, ${collisions} collisions, ${corrupted} changed by noise, ${overruns} not read in time`;
  printEvent(json, { event: "totals", ...totals }, text);
}
