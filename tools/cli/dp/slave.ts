import type { Command } from "commander";
import { type DpSlaveHandle, startDpSlave } from "../../../src/dp/slave-handle.js";
import { ProfibusError } from "../../../src/errors.js";
import { toHex } from "../../../src/text/hex.js";
import { formatRate } from "../../../src/text/units.js";
import { untilStopped } from "../lifetime.js";
import { describeLink } from "../output.js";
import type { DpConsole, DpEvent } from "./console.js";
import { addFileOptions, type FileOptions, type Run, runFile } from "./from-file.js";
import type { SlaveRow } from "./live-table.js";
import { orderOf } from "./orders.js";

interface SlaveOptions extends FileOptions {
  readonly loopback?: boolean;
}

interface Served {
  readonly handle: DpSlaveHandle;
  /** Why it is in its state. */
  message: string;
}

const HINT = "NAME HEX sets inputs; NAME off and NAME on switch the power; Ctrl-C ends";
const HELP = `
Lines on standard input:
  NAME HEX                        set a slave's inputs
  NAME off | NAME on              switch its power
  NAME diagnosis [HEX]            report these extended diagnosis blocks, or none`;

export function defineSlave(command: Command): void {
  command.option("--loopback", "copy each slave's outputs to its inputs");
  addFileOptions(command)
    .addHelpText("after", HELP)
    .action((path: string, options: SlaveOptions) => {
      if (options.address === undefined) return runFile(path, options, (run) => runSlaves(options, run));
      throw new ProfibusError("invalid-argument", "--address is the master's: give each slave its address in the file");
    });
}

async function runSlaves({ loopback, duration }: SlaveOptions, { file, bus, port, console }: Run): Promise<void> {
  const slaves = new Map<string, Served>();
  // A master may reach the first slave before the last has started, and `ready` must be the first event.
  let early: (() => void)[] | undefined = [];
  const inTurn = (print: () => void): void => void (early?.push(print) ?? print());
  for (const [name, settings] of Object.entries(file.slaves)) {
    // The inputs come from standard input, so they do not age while this process is busy.
    const handle = await startDpSlave(bus, { ...settings, loopback, applicationTimeout: "off" });
    const served = { handle, message: "" };
    if (slaves.size === 0) {
      handle.on("link", (link) => inTurn(() => console.event({ event: "link", ...link }, describeLink(link))));
    }
    slaves.set(name, served);
    report(name, served, console, inTurn);
  }

  const stopped = untilStopped(duration, bus.closed);
  const title = `${slaves.size === 1 ? "1 slave" : `${slaves.size} slaves`} on ${port} at ${formatRate(bus.medium.baud)}`;
  console.change({ event: "ready" }, title);
  for (const print of early) print();
  early = undefined;
  console.start(
    () => ({ title, slaves: [...slaves].map(([name, served]) => rowOf(name, served, loopback)), hint: HINT }),
    (line) => obey(slaves, line, loopback),
  );
  await stopped;
}

function report(slave: string, served: Served, console: DpConsole, inTurn: (print: () => void) => void): void {
  const { handle } = served;
  const tell = (how: "change" | "event", { event, ...fields }: DpEvent, text: string): void =>
    inTurn(() => console[how]({ event, slave, address: handle.address, ...fields }, `${slave}${text}`));
  handle.on("state", (event) => {
    served.message = event.message;
    tell("change", { event: "state", ...event }, `: ${event.state}${event.message && `: ${event.message}`}`);
  });
  handle.on("outputs", (event) =>
    tell("change", { event: "outputs", ...event }, ` outputs: ${toHex(event.data, " ") || "none"}`),
  );
  handle.on("parameters", ({ userParameters }) =>
    tell(
      "change",
      { event: "parameters", data: userParameters },
      ` user parameters: ${toHex(userParameters, " ") || "none"}`,
    ),
  );
  handle.on("diagnosis", ({ messages, flags, ident, master, bytes }) =>
    tell(
      "change",
      { event: "diagnosis", messages, flags, ident, master, data: bytes },
      ` diagnosis: ${messages.join("; ") || "all is well"}`,
    ),
  );
  handle.on("address", ({ address }) =>
    tell("event", { event: "address", address }, ` has moved to address ${address}`),
  );
  handle.on("record", (event) =>
    tell(
      "event",
      { event: "record", ...event },
      ` slot ${event.slot} index ${event.index} written: ${toHex(event.data, " ")}`,
    ),
  );
}

function rowOf(name: string, { handle, message }: Served, loopback = false): SlaveRow {
  const { address, state } = handle;
  const inputs = loopback ? "loopback" : handle.inputs();
  return { name, address, state, inputs, outputs: handle.outputs().bytes, messages: message === "" ? [] : [message] };
}

async function obey(slaves: ReadonlyMap<string, Served>, line: string, loopback = false): Promise<void> {
  const { name, words } = orderOf(line, [...slaves.keys()]);
  const { handle } = slaves.get(name) as Served;
  const [verb, ...after] = words;
  if (verb === "off") return handle.powerOff();
  if (verb === "on") return handle.powerOn();
  if (verb === "diagnosis") return handle.setDiagnosis({ extended: after.join(" ") });
  if (loopback)
    throw new ProfibusError("invalid-argument", "the inputs follow the outputs: leave out --loopback to set them");
  handle.setInputs(words.join(" "));
}
