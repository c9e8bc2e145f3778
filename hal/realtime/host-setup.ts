import type { HostClient } from "../../src/host/client.js";
import type { ToApplication } from "../../src/host/messages.js";
import type { Endpoint } from "../radio/socket.js";
import type { RadioSpec } from "../radio/spec.js";
import type { Adapter } from "../serial/adapter.js";
import type { SerialSpec } from "../serial/spec.js";
import type { RawRecord } from "./raw-tap.js";

export type HostPort =
  | { readonly name: string; readonly serial: SerialSpec; readonly adapter: Adapter }
  | { readonly name: string; readonly radio: RadioSpec };

/** What either path is given. The serial ports are open already. */
export interface HostSetup {
  readonly ports: readonly HostPort[];
  readonly entry: string | undefined;
  /** Takes the serial ports' bytes, in place of stations. */
  readonly onRaw: ((records: readonly RawRecord[]) => void) | undefined;
  warn(message: string): void;
  /** Adds something to do when the host has ended or could not start. The last one added is done first. */
  defer(release: () => unknown): void;
  /** Does those things, once. */
  release(): Promise<void>;
}

export interface StartedHost {
  readonly client: HostClient;
  readonly endpoints: Record<string, Endpoint>;
  /** Stops the stations in good order while the process exits, blocking for `EXIT_PATIENCE_MS` at most. */
  closeNow(): void;
}

export const EXIT_PATIENCE_MS = 5000;

/** Hands a host's messages to its client. `close` is answered only when the ports are free to be opened again. */
export class Delivery {
  /** The id of the `close` message, once it was sent. */
  closeId: number | undefined;

  constructor(
    private readonly setup: HostSetup,
    private readonly receive: (message: ToApplication) => void,
  ) {}

  deliver(message: ToApplication): void {
    if (message.kind === "warning") this.setup.warn(message.message);
    else if ("id" in message && message.id === this.closeId)
      void this.setup.release().then(() => this.receive(message));
    else this.receive(message);
  }
}
