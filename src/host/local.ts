import type { Clock } from "../phl/clock.js";
import type { Port } from "../phl/port.js";
import { HostClient } from "./client.js";
import { Host } from "./host.js";
import type { AnyProgram } from "./program.js";

export interface LocalHostOptions {
  readonly clock: Clock;
  readonly ports: ReadonlyMap<string, Port>;
  /** A message went in either direction. Virtual time pauses here, to let the application react. */
  onMessage?(): void;
  applicationSilenceUs?(): number;
  onClosed?(): void;
}

/** A host in the application's own thread. Its messages reach the application as microtasks, never inside the core. */
export function localHost(options: LocalHostOptions): HostClient {
  const programs = new Map<string, AnyProgram>();
  const host = new Host({
    ...options,
    findProgram: (name) => programs.get(name),
    post: (message) => {
      void Promise.resolve().then(() => client.receive(message));
      options.onMessage?.();
    },
  });
  const client = new HostClient({
    now: () => options.clock.now(),
    provide: (program) => programs.set(program.name, program),
    send: (message) => {
      host.receive(message);
      options.onMessage?.();
    },
  });
  return client;
}
