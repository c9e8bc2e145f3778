import type { AnyProgram } from "../../src/host/program.js";
import type { Clock } from "../../src/phl/clock.js";
import type { Port } from "../../src/phl/port.js";

/** What a module may export to extend a host. It is loaded in the thread that runs the stations. */
export interface Entry {
  readonly PROGRAMS?: readonly AnyProgram[];
  /** Stands between each port and the programs, to inject faults or to record. */
  wrapPort?(port: Port, clock: Clock): Port;
}

export async function loadEntry(url: string | undefined): Promise<Entry> {
  return url === undefined ? {} : ((await import(url)) as Entry);
}

export function wrapPorts(ports: ReadonlyMap<string, Port>, entry: Entry, clock: Clock): Map<string, Port> {
  return new Map([...ports].map(([name, port]) => [name, entry.wrapPort?.(port, clock) ?? port]));
}
