import { messageOf } from "../../src/errors.js";
import type { HostClient } from "../../src/host/client.js";
import { type Medium, rs485 } from "../../src/phl/medium.js";
import type { Endpoint } from "../radio/socket.js";
import type { RadioSpec } from "../radio/spec.js";
import { Adapter } from "../serial/adapter.js";
import { latencyWarning, openDevice } from "../serial/open-device.js";
import type { SerialSpec } from "../serial/spec.js";
import type { HostPort, HostSetup, StartedHost } from "./host-setup.js";
import { type Libc, loadLibc } from "./libc.js";

/** Where the stations run: in a thread of their own, or in the application's event loop. */
export type HostPath = "bus-thread" | "portable";

export interface OpenHostOptions {
  /** By name; the first is the default. */
  readonly ports: Readonly<Record<string, SerialSpec | RadioSpec>>;
  /** A compiled module that is an `Entry`: programs beside the FDL's and DP's, or a wrapper for the ports. */
  readonly entry?: string | URL | undefined;
  readonly portable?: boolean | undefined;
  readonly onRaw?: HostSetup["onRaw"];
}

export interface OpenHost {
  readonly client: HostClient;
  readonly path: HostPath;
  readonly media: Readonly<Record<string, Medium>>;
  /** Where each radio port is bound. */
  readonly endpoints: Readonly<Record<string, Endpoint>>;
  readonly adapters: Readonly<Record<string, Adapter>>;
}

/** The C library for the bus thread, or the reason for the portable path. */
function choosePath(portable: boolean | undefined): Libc | string {
  if (portable) return "it was asked for";
  if (portable === undefined && process.env.PROFIBUS_PORTABLE === "1") return "PROFIBUS_PORTABLE is set";
  try {
    return loadLibc();
  } catch (error) {
    return messageOf(error);
  }
}

const running = new Set<StartedHost>();

/** `process.exit` and an uncaught error both come here, so outputs reach their safe state before the process ends. */
function closeAtExit(): void {
  for (const host of [...running].reverse()) host.closeNow();
}

/** Opens real ports, and a host for programs on them. Warnings reach `client.onWarning` from the next turn on. */
export async function openHost(options: OpenHostOptions): Promise<OpenHost> {
  const choice = choosePath(options.portable);
  const libc = typeof choice === "string" ? undefined : choice;
  const early: string[] = [];
  let onWarning = (message: string): void => void early.push(message);
  const warn = (message: string): void => onWarning(message);
  const releases: (() => unknown)[] = [];
  let released: Promise<void> | undefined;
  const releaseAll = async (): Promise<void> => {
    for (const release of releases.toReversed()) await release();
  };
  const ports: HostPort[] = [];
  const setup: HostSetup = {
    ports,
    entry: options.entry?.toString(),
    onRaw: options.onRaw,
    warn,
    defer: (release) => releases.push(release),
    release: () => (released ??= releaseAll()),
  };
  const media: Record<string, Medium> = {};
  const adapters: Record<string, Adapter> = {};
  try {
    for (const [name, spec] of Object.entries(options.ports)) {
      media[name] = spec.kind === "radio" ? spec.medium : rs485(spec.baud);
      if (spec.kind === "radio") {
        ports.push({ name, radio: spec });
        continue;
      }
      const adapter = new Adapter(spec, await openDevice(spec, libc), libc, warn);
      setup.defer(() => adapter.close());
      ports.push({ name, serial: spec, adapter });
      adapters[name] = adapter;
      const slow = latencyWarning(spec.path, adapter.device.facts);
      if (slow !== undefined) warn(slow);
    }
    if (libc === undefined && Object.keys(adapters).length > 0) {
      warn(`parity errors go unseen on the portable serial path, which is in use because ${choice}`);
    }
    const host =
      libc === undefined
        ? await (await import("./portable-host.js")).startPortableHost(setup)
        : await (await import("./thread-host.js")).startThreadHost(setup, libc);
    const { client, endpoints } = host;
    if (running.add(host).size === 1) process.on("exit", closeAtExit);
    setup.defer(() => running.delete(host) && running.size === 0 && process.off("exit", closeAtExit));
    setImmediate(() => {
      onWarning = (message) => client.onWarning(message);
      for (const message of early) onWarning(message);
    });
    return { client, path: libc === undefined ? "portable" : "bus-thread", media, endpoints, adapters };
  } catch (error) {
    await setup.release();
    throw error;
  }
}
