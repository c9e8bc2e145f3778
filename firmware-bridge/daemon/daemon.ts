import { untilAssociated } from "../../hal/radio/associated.js";
import type { Endpoint } from "../../hal/radio/socket.js";
import type { RadioSpec } from "../../hal/radio/spec.js";
import { builtModule } from "../../hal/realtime/built-module.js";
import { openHost } from "../../hal/realtime/open-host.js";
import type { SerialSpec } from "../../hal/serial/spec.js";
import { fromPlainError } from "../../src/host/messages.js";
import type { DaemonEvents, DaemonProgram, DaemonReport, Notice } from "./daemon-program.js";

/** A daemon that is checked and ready to start. */
export interface DaemonPlan<Config> {
  readonly program: DaemonProgram<Config>;
  readonly config: Config;
  readonly ports: Readonly<Record<string, SerialSpec | RadioSpec>>;
}

export interface Daemon {
  /** Where each radio port is bound. */
  readonly endpoints: Readonly<Record<string, Endpoint>>;
  /** Rejects if the daemon dies, or cannot go on. */
  readonly ended: Promise<void>;
  /** Sets the one receiver. Notices that came before are kept for it. */
  listen(onNotice: (notice: Notice) => void): void;
  report(): Promise<DaemonReport>;
  close(): Promise<void>;
}

/** Opens the ports and runs the program beside them, in the bus thread where there is one. */
export async function startDaemon<Config>(
  { program, config, ports }: DaemonPlan<Config>,
  onWarning: (message: string) => void,
): Promise<Daemon> {
  const { client, endpoints } = await openHost({ ports, entry: builtModule("firmware-bridge/daemon/programs.js") });
  client.onWarning = onWarning;
  const joining = Object.entries(ports).filter(([, spec]) => spec.kind === "radio" && spec.base !== undefined);
  await Promise.all(joining.map(([name]) => untilAssociated(() => client.counters(name))));
  const remote = await client.start(program, config).catch(async (error: unknown) => {
    await client.close();
    throw error;
  });
  let fail: (error: Error) => void = () => {};
  const ended = new Promise<void>((resolve, reject) => {
    fail = reject;
    client.ended.then(resolve, reject);
  });
  // Every call reports a dead host too, so nobody has to watch this promise.
  ended.catch(() => {});
  return {
    endpoints,
    ended,
    listen: (onNotice) =>
      remote.listen((_, event: DaemonEvents[keyof DaemonEvents]) => {
        if (typeof event === "string") onWarning(event);
        else if ("fields" in event) onNotice(event);
        else fail(fromPlainError(event));
      }),
    report: () => remote.call("report", undefined),
    close: () => client.close(),
  };
}
