import { parentPort, workerData } from "node:worker_threads";
import { type PlainError, toPlainError } from "../../src/host/messages.js";
import { type LinkOptions, type VirtualBusCounters, type VirtualBusEvent, VirtualBusLoop } from "./virtual-bus-loop.js";
import type { WireOptions } from "./virtual-bus-wire.js";

export interface ThreadData {
  readonly wire: WireOptions;
  readonly links: readonly LinkOptions[];
  /** Shared memory: anything but 0 stops the thread, whose loop takes no messages. */
  readonly stop: Int32Array;
}

export type ThreadMessage =
  | VirtualBusEvent
  | { readonly event: "ready" }
  | { readonly event: "ended"; readonly counters: VirtualBusCounters }
  | { readonly event: "failed"; readonly error: PlainError };

const { wire, links, stop } = workerData as ThreadData;
const post = (message: ThreadMessage): void => parentPort?.postMessage(message);

try {
  const loop = new VirtualBusLoop(wire, links, post);
  post({ event: "ready" });
  post({ event: "ended", counters: loop.run(() => Atomics.load(stop, 0) !== 0) });
} catch (error) {
  post({ event: "failed", error: toPlainError(error) });
}
