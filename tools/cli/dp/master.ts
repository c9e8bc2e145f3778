import type { Command } from "commander";
import type { DpMasterEvents } from "../../../src/dp/master/events.js";
import type { PolledSlave } from "../../../src/dp/master/polled-slave.js";
import { type DpMasterHandle, startDpMaster } from "../../../src/dp/master-handle.js";
import { DP_MODES } from "../../../src/dp/master-plan.js";
import type { DpMode } from "../../../src/dp/settings.js";
import { fileError, ProfibusError } from "../../../src/errors.js";
import { toHex } from "../../../src/text/hex.js";
import { formatRate, formatTime } from "../../../src/text/units.js";
import { integer, oneOf } from "../arguments.js";
import { untilStopped } from "../lifetime.js";
import { describeLink } from "../output.js";
import type { DpConsole } from "./console.js";
import { addFileOptions, type FileOptions, type Run, runFile } from "./from-file.js";
import type { SlaveRow } from "./live-table.js";
import { orderOf, placeOf } from "./orders.js";
import { watchRing } from "./ring.js";

interface MasterOptions extends FileOptions {
  readonly mode?: DpMode;
}

const CONTROLS = ["sync", "unsync", "freeze", "unfreeze"];
const HINT = "NAME HEX sets outputs; operate, clear or stop sets the mode; Ctrl-C ends";
const HELP = `
Lines on standard input:
  NAME HEX                        set a slave's outputs
  NAME read SLOT INDEX            read a DP-V1 record
  NAME write SLOT INDEX HEX       write one
  operate | clear | stop          change the mode
  sync | unsync | freeze | unfreeze [GROUP...]`;

export function defineMaster(command: Command): void {
  command.option("--mode <mode>", "start in operate (default), clear or stop", oneOf("--mode", DP_MODES));
  addFileOptions(command)
    .addHelpText("after", HELP)
    .action((path: string, options: MasterOptions) => runFile(path, options, (run) => runMaster(path, options, run)));
}

async function runMaster(path: string, options: MasterOptions, { file, bus, port, console }: Run): Promise<void> {
  const { address = file.master.address, mode = file.master.mode } = options;
  const master = await startDpMaster(bus, { ...file.master, address, mode }).catch((error: unknown) => {
    if (!(error instanceof ProfibusError)) throw error;
    const slave = Object.keys(file.slaves).find((name) => error.message.startsWith(`slave "${name}"`));
    throw slave === undefined ? error : fileError(path, file.lineOf(slave), error.message);
  });
  report(master, console);
  let place = "waiting for the token";
  master.on("bus", (event) => {
    if (event.type === "joined") place = "in the ring";
    if (event.type === "left") place = "waiting for the token";
    if (event.type === "link") place = event.up ? "waiting for the token" : "port down";
  });

  const stopped = untilStopped(options.duration, Promise.race([bus.closed, watchRing(master)]));
  const title = `master ${address} on ${port} at ${formatRate(bus.medium.baud)}`;
  console.change({ event: "ready" }, title);
  console.start(
    () => ({ title: `${title}: ${master.mode}, ${place}`, slaves: master.slaves.map(rowOf), hint: HINT }),
    (line) => obey(master, console, line),
  );
  await stopped;
  console.end();
  const totals = await master.statistics();
  const last = master.slaves.map(({ name, state }) => `${name} ${state}`);
  await master.stop();
  const cycles = `${totals.cycles} cycles, mean ${formatTime(totals.meanCycleUs)}, longest ${formatTime(totals.maxCycleUs)}`;
  console.event({ event: "totals", ...totals }, `totals: ${cycles}; at the end: ${last.join(", ")}`);
}

function report(master: DpMasterHandle, console: DpConsole): void {
  const withCause = (text: string, message: string): string => (message === "" ? text : `${text}: ${message}`);
  master.on("state", (event) =>
    console.change({ event: "state", ...event }, withCause(`${event.slave}: ${event.state}`, event.message)),
  );
  master.on("inputs", (event) =>
    console.change({ event: "inputs", ...event }, `${event.slave} inputs: ${toHex(event.data, " ") || "none"}`),
  );
  master.on("diagnosis", ({ slave, address, messages, flags, ident, master, bytes }) =>
    console.change(
      { event: "diagnosis", slave, address, messages, flags, ident, master, data: bytes },
      `${slave} diagnosis: ${messages.join("; ") || "all is well"}`,
    ),
  );
  master.on("alarm", ({ slave, address, type, slot, specifier, data }) =>
    console.event(
      { event: "alarm", slave, address, type, slot, specifier, data },
      withCause(`${slave}: ${type} alarm in slot ${slot}`, toHex(data, " ")),
    ),
  );
  master.on("mode", (event) =>
    console.event({ event: "mode", ...event }, withCause(`mode ${event.mode}`, event.message)),
  );
  master.on("bus", (event) => reportBus(console, event));
}

function reportBus(console: DpConsole, event: DpMasterEvents["bus"]): void {
  const { type, ...fields } = event;
  const named = { event: type, ...fields };
  if (event.type === "link") console.event(named, describeLink(event));
  if (event.type === "joined") console.change(named, "joined the ring");
  if (event.type === "left") console.change(named, `left the ring: ${event.reason}`);
  if (event.type === "ring") console.change(named, `ring: ${event.masters.join(", ")}`);
}

function rowOf(slave: PolledSlave): SlaveRow {
  const { name, address, state, message, diagnosis } = slave;
  const inputs = slave.inputs();
  return {
    name,
    address,
    state,
    inputs: inputs.fresh ? inputs.bytes : state === "data-exchange" ? "stale" : "-",
    outputs: slave.outputs(),
    messages: message !== "" ? [message] : state === "data-exchange" ? (diagnosis?.messages ?? []) : [],
  };
}

async function obey(master: DpMasterHandle, console: DpConsole, line: string): Promise<void> {
  const names = master.slaves.map(({ name }) => name);
  const [first = "", ...rest] = line.split(/\s+/);
  const mode = DP_MODES.find((word) => word === line);
  if (mode !== undefined) return master.setMode(mode);
  if (CONTROLS.includes(first) && !names.includes(first)) {
    return master.globalControl({
      [first]: true,
      groups: rest.length > 0 ? rest.map(integer("a group", 1, 8)) : undefined,
    });
  }
  const { name, words } = orderOf(line, names);
  const [verb, ...after] = words;
  if (verb !== "read" && verb !== "write") return master.slave(name).setOutputs(words.join(" "));
  const place = placeOf(after);
  const text = `${name} slot ${place.slot} index ${place.index}`;
  if (verb === "read") {
    const data = await master.readRecord(name, place);
    console.event({ event: "record", slave: name, ...place, data }, `${text}: ${toHex(data, " ") || "empty"}`);
  } else {
    await master.writeRecord(name, { ...place, data: after.slice(2).join(" ") });
    console.event({ event: "written", slave: name, ...place }, `${text}: written`);
  }
}
