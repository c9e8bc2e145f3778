import type { PlainError } from "../../src/host/messages.js";
import type { Method, Program } from "../../src/host/program.js";
import type { Counters } from "../../src/phl/port.js";

/** What a daemon has counted and measured since it started. */
export interface DaemonReport {
  /** Of the repeater or the bridge itself. */
  readonly counters: Counters;
  /** By port name. */
  readonly ports: Readonly<Record<string, Counters>>;
  /** A repeater's: from the end of a frame on one side to its start on the other. */
  readonly delay?: { readonly count: number; readonly minUs: number; readonly meanUs: number; readonly maxUs: number };
}

/** Something that happened: an object for scripts, and a line for people. */
export interface Notice {
  readonly fields: { readonly event: string } & Readonly<Record<string, unknown>>;
  readonly text: string;
}

export interface DaemonEvents {
  notice: Notice;
  /** Something is probably set up wrongly. Each is given once. */
  hint: string;
  /** The daemon cannot do its work any more. */
  failure: PlainError;
}

export interface DaemonApi {
  report: Method<undefined, DaemonReport>;
}

/** The part of a daemon that runs beside its ports. */
export type DaemonProgram<Config> = Program<Config, DaemonApi, DaemonEvents>;
