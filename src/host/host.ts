import { ProfibusError } from "../errors.js";
import { Cable } from "../phl/cable.js";
import type { Clock, Timer } from "../phl/clock.js";
import type { Port, Tap } from "../phl/port.js";
import { MAX_EVENTS_IN_FLIGHT, type ToApplication, type ToHost, toPlainError } from "./messages.js";
import type { AnyProgram, Method, ProgramContext, Running } from "./program.js";

export interface HostOptions {
  readonly clock: Clock;
  /** By name; the first is the default. The host closes them. */
  readonly ports: ReadonlyMap<string, Port>;
  findProgram(name: string): AnyProgram | undefined;
  /** Must not run application code from inside this call. */
  post(message: ToApplication): void;
  applicationSilenceUs?(): number;
  /** Every program has stopped, the ports are closed, and the last message is posted. */
  onClosed?(): void;
}

interface Instance {
  running: Running<object> | undefined;
  readonly taps: Tap[];
  readonly cables: Cable[];
  inFlight: number;
  dropped: number;
  /** Set once it is stopping: those who wait for the end. */
  stopping: (() => void)[] | undefined;
}

/** Runs programs on ports for an application, which may be in another thread. */
export class Host {
  readonly #instances = new Map<number, Instance>();
  readonly #waits = new Map<number, Timer>();

  constructor(private readonly options: HostOptions) {}

  receive(message: ToHost): void {
    if (message.kind === "taken") {
      this.#taken(message.instance, message.count);
    } else if (message.kind === "end-wait") {
      this.#endWait(message.wait);
    } else {
      try {
        this.#serve(message);
      } catch (error) {
        this.options.post({ kind: "error", id: message.id, error: toPlainError(error) });
      }
    }
  }

  #serve(message: Extract<ToHost, { id: number }>): void {
    const { id } = message;
    const { clock } = this.options;
    switch (message.kind) {
      case "start":
        this.#start(id, message.program, message.config);
        break;
      case "call": {
        const api = this.#instance(message.instance).running?.api as Record<string, Method<unknown, unknown>>;
        (api[message.method] as Method<unknown, unknown>)(message.argument, (result) => this.#settle(id, result));
        break;
      }
      case "plug":
        for (const cable of this.#instance(message.instance).cables) cable.plugged = message.plugged;
        this.#settle(id);
        break;
      case "stop":
        this.#stop(message.instance, () => this.#settle(id));
        break;
      case "wait": {
        const timer = clock.timer(() => this.#endWait(id));
        this.#waits.set(id, timer);
        timer.at(clock.now() + message.us);
        break;
      }
      case "counters":
        this.#settle(id, this.#port(message.port).counters());
        break;
      case "close":
        this.#close(id);
        break;
    }
  }

  #settle(id: number, value?: unknown): void {
    const failed = value instanceof ProfibusError;
    this.options.post(failed ? { kind: "error", id, error: toPlainError(value) } : { kind: "result", id, value });
  }

  #start(id: number, name: string, config: unknown): void {
    const { clock, findProgram, post, applicationSilenceUs = () => 0 } = this.options;
    const program = findProgram(name);
    if (program === undefined) throw new ProfibusError("internal", `this host has no program "${name}"`);
    const instance: Instance = {
      running: undefined,
      taps: [],
      cables: [],
      inFlight: 0,
      dropped: 0,
      stopping: undefined,
    };
    const context: ProgramContext<Record<string, unknown>> = {
      clock,
      applicationSilenceUs,
      counters: (port) => this.#port(port).counters(),
      attach: (port) => {
        const tap = this.#port(port).attach();
        const cable = new Cable(tap, clock);
        instance.taps.push(tap);
        instance.cables.push(cable);
        return cable;
      },
      get congested() {
        return instance.inFlight >= MAX_EVENTS_IN_FLIGHT;
      },
      emit: (name, event) => {
        if (context.congested) {
          instance.dropped++;
        } else {
          instance.inFlight++;
          post({ kind: "event", instance: id, name, event });
        }
      },
    };
    try {
      instance.running = program.start(context as never, config as never);
    } catch (error) {
      for (const tap of instance.taps) tap.detach();
      throw error;
    }
    this.#instances.set(id, instance);
    this.#settle(id);
  }

  #taken(id: number, count: number): void {
    const instance = this.#instances.get(id);
    if (instance === undefined) return;
    instance.inFlight -= count;
    if (instance.dropped === 0) return;
    const message = `${instance.dropped} events were dropped because the application did not take them in time`;
    instance.dropped = 0;
    this.options.post({ kind: "warning", message });
  }

  #stop(id: number, done: () => void): void {
    const instance = this.#instances.get(id);
    if (instance === undefined) {
      done();
    } else if (instance.stopping !== undefined) {
      instance.stopping.push(done);
    } else {
      const waiting = [done];
      instance.stopping = waiting;
      instance.running?.stop(() => {
        for (const tap of instance.taps) tap.detach();
        this.#instances.delete(id);
        for (const callback of waiting) callback();
      });
    }
  }

  /** Programs stop one by one, the newest first, so that a master's last words still reach older local slaves. */
  #close(id: number): void {
    const newest = [...this.#instances.keys()].at(-1);
    if (newest !== undefined) {
      this.#stop(newest, () => this.#close(id));
      return;
    }
    for (const timer of this.#waits.values()) timer.cancel();
    for (const port of this.options.ports.values()) port.close();
    this.#settle(id);
    this.options.onClosed?.();
  }

  #endWait(id: number): void {
    this.#waits.get(id)?.cancel();
    if (this.#waits.delete(id)) this.#settle(id);
  }

  #instance(id: number): Instance {
    const instance = this.#instances.get(id);
    if (instance !== undefined && instance.stopping === undefined) return instance;
    throw new ProfibusError("closed", "this station has been stopped: start a new one");
  }

  #port(name: string | undefined): Port {
    const { ports } = this.options;
    const port = name === undefined ? ports.values().next().value : ports.get(name);
    if (port === undefined) throw new ProfibusError("invalid-argument", `no port is named "${name}"`);
    return port;
  }
}
