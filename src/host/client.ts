import { ProfibusError } from "../errors.js";
import { fromPlainError, MAX_EVENTS_IN_FLIGHT, type ToApplication, type ToHost } from "./messages.js";
import type { AnyProgram, ArgumentOf, Methods, Program, ResultOf } from "./program.js";

/** The application's way to a host. */
export interface Connection {
  /** The host's time. */
  now(): number;
  send(message: ToHost): void;
  /** Called before a program is started, for a host in the same thread, which has no list of its own. */
  provide?(program: AnyProgram): void;
}

/** A running program, as the application holds it. */
export interface Remote<Api, Events> {
  readonly client: HostClient;
  call<Name extends keyof Api & string>(method: Name, argument: ArgumentOf<Api[Name]>): Promise<ResultOf<Api[Name]>>;
  /** Sets the one receiver. Events that came before are kept for it. */
  listen(receiver: <Name extends keyof Events>(name: Name, event: Events[Name]) => void): void;
  plug(plugged: boolean): Promise<void>;
  stop(): Promise<void>;
}

type Asking = Extract<ToHost, { id: number }>;
type WithoutId<Message> = Message extends unknown ? Omit<Message, "id"> : never;
type Receiver = (name: never, event: never) => void;

/** Taken events are reported in batches, to wake the host less often. */
const TAKEN_BATCH = MAX_EVENTS_IN_FLIGHT / 8;

/** The application's end of a host: matches answers to questions, and hands out events. */
export class HostClient {
  onWarning: (message: string) => void = () => {};
  /** Resolves after `close`, and rejects if the host dies. */
  readonly ended: Promise<void>;
  #end: { resolve(): void; reject(error: ProfibusError): void } | undefined;
  #nextId = 1;
  #closing: Promise<void> | undefined;
  #failure: ProfibusError | undefined;
  readonly #open = new Map<number, { resolve(value: unknown): void; reject(error: ProfibusError): void }>();
  readonly #instances = new Map<number, { receiver: Receiver; taken: number }>();

  constructor(readonly connection: Connection) {
    this.ended = new Promise((resolve, reject) => {
      this.#end = { resolve, reject };
    });
    // Every open call reports the same failure, so nobody has to watch this promise.
    this.ended.catch(() => {});
  }

  /** How many answers the application is waiting for. Virtual time runs while there are any. */
  get pending(): number {
    return this.#open.size;
  }

  /** Takes a message from the host. */
  receive(message: ToApplication): void {
    if (message.kind === "warning") {
      this.onWarning(message.message);
    } else if (message.kind === "event") {
      const instance = this.#instances.get(message.instance);
      if (instance === undefined) return;
      if (++instance.taken === TAKEN_BATCH && this.#failure === undefined) {
        this.connection.send({ kind: "taken", instance: message.instance, count: TAKEN_BATCH });
        instance.taken = 0;
      }
      instance.receiver(message.name as never, message.event as never);
    } else {
      const open = this.#open.get(message.id);
      this.#open.delete(message.id);
      if (message.kind === "result") open?.resolve(message.value);
      else open?.reject(fromPlainError(message.error));
    }
  }

  /** The host is gone: every open and later call fails with this error. */
  fail(error: ProfibusError): void {
    this.#failure ??= error;
    for (const open of this.#open.values()) open.reject(this.#failure);
    this.#open.clear();
    this.#end?.reject(error);
  }

  async start<Config, Api extends Methods<Api>, Events>(
    program: Program<Config, Api, Events>,
    config: Config,
  ): Promise<Remote<Api, Events>> {
    const instance = this.#nextId;
    const early: [name: never, event: never][] = [];
    const entry: { receiver: Receiver; taken: number } = { receiver: (...event) => early.push(event), taken: 0 };
    const forget = (): boolean => this.#instances.delete(instance);
    this.#instances.set(instance, entry);
    this.connection.provide?.(program);
    await this.#ask({ kind: "start", program: program.name, config }).catch((error: unknown) => {
      forget();
      throw error;
    });
    return {
      client: this,
      call: (method, argument) => this.#ask({ kind: "call", instance, method, argument }),
      plug: (plugged) => this.#ask({ kind: "plug", instance, plugged }),
      listen: (receiver) => {
        entry.receiver = receiver;
        for (const event of early.splice(0)) receiver(...event);
      },
      stop: async () => {
        await (this.#closing ?? (this.#failure === undefined && this.#ask({ kind: "stop", instance })));
        forget();
      },
    };
  }

  /** Waits on the host's clock. `end` resolves it early. */
  wait(us: number): { readonly done: Promise<void>; end(): void } {
    const wait = this.#nextId;
    return {
      done: this.#ask({ kind: "wait", us }),
      end: () => {
        if (this.#open.has(wait)) this.connection.send({ kind: "end-wait", wait });
      },
    };
  }

  counters(port?: string): Promise<Readonly<Record<string, number>>> {
    return this.#ask({ kind: "counters", port });
  }

  /** Stops every program in good order and closes the ports. */
  close(): Promise<void> {
    this.#closing ??= (this.#failure === undefined ? this.#ask<void>({ kind: "close" }) : Promise.resolve()).then(
      () => {
        this.#end?.resolve();
        this.fail(closedError());
      },
    );
    return this.#closing;
  }

  #ask<Result>(message: WithoutId<Asking>): Promise<Result> {
    const id = this.#nextId++;
    return new Promise((resolve, reject) => {
      if (this.#failure !== undefined || this.#closing !== undefined) throw this.#failure ?? closedError();
      this.#open.set(id, { resolve, reject });
      try {
        this.connection.send({ ...message, id });
      } catch (error) {
        this.#open.delete(id);
        throw error;
      }
    });
  }
}

function closedError(): ProfibusError {
  return new ProfibusError("closed", "this bus has been closed: open a new one");
}
