import { resolve } from "node:path";
import { Worker } from "node:worker_threads";
import { checkInteger, ProfibusError } from "../../src/errors.js";
import { fromPlainError } from "../../src/host/messages.js";
import type { LinkOptions, VirtualBusCounters, VirtualBusEvent } from "./virtual-bus-loop.js";
import type { ThreadData, ThreadMessage } from "./virtual-bus-thread.js";
import type { AdapterOptions, WireOptions } from "./virtual-bus-wire.js";

/** The adapter options hold for every link that does not set its own. */
export interface VirtualBusOptions extends WireOptions, AdapterOptions {
  /** Where the symbolic links to the pseudo-terminals are made. */
  readonly links: readonly (string | LinkOptions)[];
  readonly onEvent?: ((event: VirtualBusEvent) => void) | undefined;
}

export interface VirtualBus {
  readonly paths: readonly string[];
  /** Resolves after `close`, and rejects if the bus fails. */
  readonly ended: Promise<VirtualBusCounters>;
  /** Unplugs every client and removes the links. */
  close(): Promise<VirtualBusCounters>;
}

/** One for each address, and one for an analyser. */
const MAX_LINKS = 128;
export const MAX_CHUNK = 4096;

/** Joins pseudo-terminals on one wire, in a thread of its own. Resolves when the links exist. */
export async function startVirtualBus(options: VirtualBusOptions): Promise<VirtualBus> {
  const { baud, noise = 0, seed, echo, latencyUs, chunk, onEvent } = options;
  const links = options.links.map((link) => ({
    ...{ echo, latencyUs, chunk },
    ...(typeof link === "string" ? { path: link } : link),
  }));
  checkInteger("the bit rate", baud, 1, 12_000_000);
  checkLinks(links);
  if (!(noise >= 0 && noise <= 1)) {
    throw new ProfibusError("invalid-argument", `noise must be a probability from 0 to 1, not ${noise}`);
  }
  const stop = new Int32Array(new SharedArrayBuffer(4));
  const workerData: ThreadData = { wire: { baud, noise, seed }, links, stop };
  const worker = new Worker(new URL("./virtual-bus-thread.js", import.meta.url), { workerData, execArgv: [] });
  return new Promise((ready, refuse) => {
    const ended = new Promise<VirtualBusCounters>((end, fail) => {
      worker.on("error", fail).on("message", (message: ThreadMessage) => {
        if (message.event === "ready") ready({ paths: links.map(({ path }) => path), ended, close });
        else if (message.event === "ended") end(message.counters);
        else if (message.event === "failed") fail(fromPlainError(message.error));
        else onEvent?.(message);
      });
    });
    ended.catch(refuse);
    const close = (): Promise<VirtualBusCounters> => {
      Atomics.store(stop, 0, 1);
      return ended;
    };
  });
}

function checkLinks(links: readonly LinkOptions[]): void {
  checkInteger("the number of links", links.length, 1, MAX_LINKS, "limit-exceeded");
  const seen = new Set<string>();
  for (const { path, chunk } of links) {
    if (chunk !== undefined) checkInteger("chunk", chunk, 1, MAX_CHUNK);
    if (seen.has(resolve(path))) {
      throw new ProfibusError("invalid-argument", `the link ${path} is named twice: each client needs its own`);
    }
    seen.add(resolve(path));
  }
}
