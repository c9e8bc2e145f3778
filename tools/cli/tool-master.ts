import type { Command } from "commander";
import { ProfibusError } from "../../src/errors.js";
import { type Master, startMaster } from "../../src/fdl/master-handle.js";
import type { Bus } from "../../src/host/bus.js";
import { timeText } from "./arguments.js";
import { addBusOptions, type BusOptions, openBusFromOptions } from "./bus-options.js";
import { note } from "./output.js";

/** Every ring's HSA covers this address, and it has the shortest wait on a silent bus. */
export const TOOL_ADDRESS = 0;
const JOINING_NOTE_MS = 2000;
const LATE_REPLY_SLOTS = 2;

export interface ToolOptions extends BusOptions {
  readonly timeout?: string;
  readonly json?: boolean;
}

/** Adds the options of a command that joins the bus as a master, does one job, and leaves. */
export function addToolOptions(command: Command): Command {
  return addBusOptions(command)
    .option("--timeout <time>", "how long to wait for the token", timeText("--timeout"))
    .option("--json", "print one JSON document");
}

/** Says once that replies come too late. */
export function hintAtLateReplies(master: Master): void {
  const off = master.on("late-reply", ({ from }) => {
    off();
    note(`a reply${from === undefined ? "" : ` from ${from}`} came too late and was discarded: use a longer --slot`);
  });
}

/** Requests that went unanswered may have had a reply that was broken, or one that is still to come. */
async function explainSilence(bus: Bus, master: Master): Promise<void> {
  const { noReplies = 0, brokenFrames = 0 } = await master.counters();
  if (noReplies === 0) return;
  if (brokenFrames > 0)
    note("broken frames were heard: check --baud, the termination, and that no address is used twice");
  await bus.wait(`${LATE_REPLY_SLOTS * bus.parameters().slotBits}bit`);
}

/** What a command's job gets. It calls `joined` once its master is in the ring. */
interface Visit {
  readonly bus: Bus;
  readonly address: number;
  joined(): void;
  interrupted(): boolean;
}

/** Opens the bus for one job, and leaves it in good order, also on SIGINT and SIGTERM. */
export async function visitBus<T>(options: ToolOptions, job: (visit: Visit) => Promise<T>): Promise<T> {
  const bus = await openBusFromOptions(options);
  const address = options.address ?? TOOL_ADDRESS;
  const timer = setTimeout(note, JOINING_NOTE_MS, `listening, and waiting for the token as master ${address}`);
  let interrupted = false;
  const interrupt = (): void => {
    interrupted = true;
    // Its failure is reported where it is awaited, below.
    bus.close().catch(() => {});
  };
  process.once("SIGINT", interrupt).once("SIGTERM", interrupt);
  try {
    return await job({ bus, address, joined: () => clearTimeout(timer), interrupted: () => interrupted });
  } catch (error) {
    throw interrupted ? new ProfibusError("offline", "interrupted before the end") : error;
  } finally {
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
    clearTimeout(timer);
    await bus.close();
  }
}

/** Listens, joins the ring or founds one, and does the job. */
export function asMaster<T>(options: ToolOptions, job: (master: Master) => Promise<T>): Promise<T> {
  return visitBus(options, async ({ bus, address, joined, interrupted }) => {
    const master = await startMaster(bus, { address });
    hintAtLateReplies(master);
    await master.joined({ timeout: options.timeout });
    joined();
    const result = await job(master);
    if (!interrupted()) await explainSilence(bus, master);
    return result;
  });
}
