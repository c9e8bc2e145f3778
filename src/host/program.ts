import type { ProfibusError } from "../errors.js";
import type { Clock } from "../phl/clock.js";
import type { Phy } from "../phl/phy.js";
import type { Counters } from "../phl/port.js";

/**
 * A program is protocol code that runs beside the ports: in the bus thread, in the event loop, or in virtual time.
 * The application reaches it by messages only, so its configuration, arguments, results and events are plain data.
 * Nothing in it may await: the bus thread's loop does not run promises.
 */
export interface Program<Config, Api extends Methods<Api>, Events> {
  /** The bus thread finds the program by this name. */
  readonly name: string;
  start(context: ProgramContext<Events>, config: Config): Running<Api>;
}

export interface ProgramContext<Events> {
  readonly clock: Clock;
  /** A connection of its own to a port; without a name, to the first. It is given back when the program has stopped. */
  attach(port?: string): Phy;
  counters(port?: string): Counters;
  /** Tells the application. While `congested`, the event is dropped and counted. */
  emit<Name extends keyof Events & string>(name: Name, event: Events[Name]): void;
  /** The application is not taking this program's events. */
  readonly congested: boolean;
  /** How long ago the application last showed that it is alive. */
  applicationSilenceUs(): number;
}

export interface Running<Api> {
  readonly api: Api;
  /** Ends in good order and within a bounded time, cancels every timer, and then calls `done`. */
  stop(done: () => void): void;
}

/** Settles once, now or later. It may also throw a ProfibusError. */
export type Method<Argument, Result> = (argument: Argument, settle: (result: Result | ProfibusError) => void) => void;

export type Methods<Api> = { readonly [Name in keyof Api]: (argument: never, settle: never) => void };

export type ArgumentOf<M> = M extends (argument: infer Argument, settle: never) => void ? Argument : never;
export type ResultOf<M> = M extends (argument: never, settle: (result: infer Result) => void) => void
  ? Exclude<Result, ProfibusError>
  : never;

/** A program with its types forgotten, as a host holds it. */
export interface AnyProgram {
  readonly name: string;
  start(context: never, config: never): Running<object>;
}
