import type { MessagePort } from "node:worker_threads";
import type { ToApplication, ToHost } from "../../src/host/messages.js";
import type { RadioSpec } from "../radio/spec.js";
import type { SerialSpec } from "../serial/spec.js";
import type { BoundSocket } from "./descriptor-socket.js";
import type { RawRecord } from "./raw-tap.js";

/** An open serial port, as the bus thread needs it. */
export interface Attachment {
  readonly descriptor: number;
  readonly startDelayUs: number;
}

export type ThreadPort =
  | { readonly name: string; readonly serial: SerialSpec; readonly attachment: Attachment; readonly raw: boolean }
  | { readonly name: string; readonly radio: RadioSpec; readonly socket: BoundSocket };

/** What the bus thread is started with. Every descriptor stays the application's to close. */
export interface ThreadData {
  readonly ports: readonly ThreadPort[];
  /** The URL of a module with more programs. */
  readonly entry: string | undefined;
  readonly channel: MessagePort;
  /** An eventfd, which is written after each message. */
  readonly doorbell: number;
  readonly shared: Int32Array;
}

/** The words of memory that both threads share. */
export const Shared = {
  words: 3,
  /** When the application's event loop last turned, in wrapping milliseconds. */
  heartbeat: 0,
  /** 1 once the bus thread has left its loop. */
  ended: 1,
  /** Raw records that the application has not yet taken. */
  rawInFlight: 2,
} as const;

export const heartbeatAt = (timeUs: number): number => (timeUs / 1000) | 0;

export type ToThread = ToHost | { readonly kind: "reopened"; readonly port: string; readonly attachment: Attachment };

export type FromThread =
  | ToApplication
  | { readonly kind: "ready" }
  /** The thread has let go of this port's descriptor. */
  | { readonly kind: "lost"; readonly port: string }
  | { readonly kind: "raw"; readonly records: readonly RawRecord[] };
