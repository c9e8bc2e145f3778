import { ProfibusError } from "../errors.js";
import { checkKeys } from "../text/keys.js";
import { parseTime, type Time } from "../text/units.js";
import type { HostClient, Remote } from "./client.js";

export interface NextOptions<Event> {
  /** Skips the events for which this is false. */
  readonly where?: (event: Event) => boolean;
  /** On the bus's clock; 60 s by default. */
  readonly timeout?: Time;
}

/** Typed events. */
export class Emitter<Events> {
  readonly #listeners = new Map<keyof Events, Set<(event: never) => void>>();
  readonly #client: HostClient;

  /** @internal */
  constructor(client: HostClient) {
    this.#client = client;
  }

  /** Adds a listener. Returns the function that removes it. */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    const listeners = this.#listeners.get(name) ?? new Set();
    this.#listeners.set(name, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  /** The next event of this name. Fails with `timeout` if none comes. */
  async next<Name extends keyof Events>(name: Name, options: NextOptions<Events[Name]> = {}): Promise<Events[Name]> {
    checkKeys("next", options, ["where", "timeout"]);
    const { where = () => true, timeout = "60s" } = options;
    const wait = this.#client.wait(parseTime(timeout));
    let found: { readonly event: Events[Name] } | undefined;
    const off = this.on(name, (event) => {
      if (found !== undefined || !where(event)) return;
      found = { event };
      wait.end();
    });
    await wait.done.finally(off);
    if (found === undefined) throw new ProfibusError("timeout", `no "${String(name)}" event came within ${timeout}`);
    return found.event;
  }

  protected emit<Name extends keyof Events>(name: Name, event: Events[Name]): void {
    for (const listener of [...(this.#listeners.get(name) ?? [])]) listener(event as never);
  }
}

/** What the handles of all stations have in common. */
export class StationHandle<Events> extends Emitter<Events> {
  readonly #remote: Pick<Remote<unknown, Events>, "plug" | "stop">;

  /** @internal */
  constructor(remote: Omit<Remote<unknown, Events>, "call">) {
    super(remote.client);
    this.#remote = remote;
    remote.listen((name, event) => this.emit(name, event));
  }

  /** As if its bus cable were pulled: the station runs on, hears nothing and is not heard. */
  unplug(): Promise<void> {
    return this.#remote.plug(false);
  }

  plug(): Promise<void> {
    return this.#remote.plug(true);
  }

  /** Leaves the bus in good order. Calls that are still queued fail. */
  stop(): Promise<void> {
    return this.#remote.stop();
  }
}
