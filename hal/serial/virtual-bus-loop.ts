import { closeSync } from "node:fs";
import { type Libc, loadLibc, NONBLOCKING_PRIVATE } from "../realtime/libc.js";
import { monotonicUs } from "../realtime/time.js";
import { allowSameSettings, canOpen, createPty, type Pty, resetPty, settingsOf } from "./pty.js";
import { clearStaleLink, createLink, moveLink, removeLink } from "./virtual-bus-links.js";
import { type Adapter, type AdapterOptions, Wire, type WireCounters, type WireOptions } from "./virtual-bus-wire.js";

export interface LinkOptions extends AdapterOptions {
  readonly path: string;
}

export interface VirtualBusCounters extends WireCounters {
  /** Bytes that a connected client lost because it did not read. */
  overruns: number;
}

export type VirtualBusEvent =
  | { readonly event: "connected" | "disconnected"; readonly link: string }
  | { readonly event: "collision"; readonly count: number };

interface Client {
  readonly link: string;
  readonly adapter: Adapter;
  pty: Pty;
  connected: boolean;
  hasSent: boolean;
  /** Its terminal settings at the last round of housekeeping. */
  settings: string;
}

const POLLIN = 0x01;
const POLLHUP = 0x10;
const IN_OPEN = 0x20;
const PR_SET_TIMERSLACK = 29;
const HOUSEKEEPING_US = 20_000;
/** A client sets its port up right after opening it, so the rounds start this close together and then spread out. */
const FIRST_ROUND_US = 50;
/** A sleep ends about this late, so the last stretch before a frame's end is spent polling. */
const SPIN_US = 50;

/** Moves bytes between pseudo-terminals and the wire. It blocks, so it needs a thread of its own. */
export class VirtualBusLoop {
  readonly #wire: Wire;
  readonly #clients: Client[] = [];
  readonly #libc: Libc;
  /** Tells at once that a terminal was opened. Where the system has none left, housekeeping finds out. */
  readonly #watcher: number;
  /** One `struct pollfd` for each client, then one for the watcher. */
  readonly #polled: Int32Array;
  readonly #timeout = process.arch.endsWith("64") ? new BigInt64Array(2) : new Int32Array(2);
  readonly #buffer = new Uint8Array(4096);
  #overruns = 0;
  #reportedCollisions = 0;

  constructor(
    private readonly options: WireOptions,
    links: readonly LinkOptions[],
    private readonly report: (event: VirtualBusEvent) => void,
  ) {
    this.#wire = new Wire(options);
    for (const { path } of links) clearStaleLink(path);
    try {
      for (const link of links) this.#add(link);
    } catch (error) {
      this.#release();
      throw error;
    }
    this.#libc = loadLibc();
    this.#libc.prctl(PR_SET_TIMERSLACK, 1, 0, 0, 0);
    this.#watcher = this.#libc.inotify_init1(NONBLOCKING_PRIVATE);
    for (const { pty } of this.#clients) this.#libc.inotify_add_watch(this.#watcher, pty.path, IN_OPEN);
    this.#polled = new Int32Array(2 * links.length + 2);
  }

  /** Runs until `stopped` says so, then removes the links. */
  run(stopped: () => boolean): VirtualBusCounters {
    try {
      let housekeepingUs = 0;
      let roundUs = HOUSEKEEPING_US;
      let opened = false;
      while (!stopped()) {
        const due = monotonicUs() >= housekeepingUs;
        // A terminal without a client reports its hang-up without pause, so it is only looked at, never waited on.
        const everybody: boolean = opened || due;
        const wakeUs = Math.min(this.#wire.nextUs, this.#wire.frameEndUs - SPIN_US, housekeepingUs);
        this.#poll(everybody ? 0 : wakeUs - monotonicUs(), everybody);
        opened = this.#eventsAt(this.#clients.length) !== 0;
        if (opened) this.#noteOpening();
        else this.#serve(everybody);
        if (!due && !opened) continue;
        if (!opened) this.#keepHouse();
        roundUs = opened ? FIRST_ROUND_US : Math.min(1.5 * roundUs, HOUSEKEEPING_US);
        housekeepingUs = monotonicUs() + roundUs;
      }
      return { ...this.#wire.counters, overruns: this.#overruns };
    } finally {
      this.#libc.close(this.#watcher);
      this.#release();
    }
  }

  #add(link: LinkOptions): void {
    const adapter = this.#wire.attach(link, (bytes) => {
      if (!client.connected) return;
      this.#overruns += bytes.length - Math.max(0, this.#libc.write(client.pty.descriptor, bytes, bytes.length));
    });
    const client: Client = {
      link: link.path,
      adapter,
      pty: createPty(this.options.baud),
      connected: false,
      hasSent: false,
      settings: "",
    };
    this.#clients.push(client);
    createLink(link.path, client.pty.path);
  }

  #release(): void {
    for (const { link, pty } of this.#clients) {
      removeLink(link, pty.path);
      closeSync(pty.descriptor);
    }
  }

  #poll(waitUs: number, everybody: boolean): void {
    const polled = this.#polled;
    let at = 0;
    for (const { pty, connected, adapter } of this.#clients) {
      polled[at++] = connected || everybody ? pty.descriptor : -1;
      polled[at++] = adapter.room > 0 ? POLLIN : 0;
    }
    polled[at++] = this.#watcher;
    polled[at++] = POLLIN;
    const nanoseconds = Math.max(0, Math.round(waitUs * 1000));
    this.#timeout[1] = this.#timeout instanceof Int32Array ? nanoseconds : BigInt(nanoseconds);
    this.#libc.ppoll(polled, at / 2, this.#timeout, null);
  }

  #eventsAt(index: number): number {
    return (this.#polled[2 * index + 1] as number) >>> 16;
  }

  /** A client that closes and opens again at once is never seen to be away, yet it sets its port up anew. */
  #noteOpening(): void {
    this.#libc.read(this.#watcher, this.#buffer, this.#buffer.length);
    for (const client of this.#clients) client.hasSent = false;
  }

  #serve(everybody: boolean): void {
    const timeUs = monotonicUs();
    this.#clients.forEach((client, index) => {
      if (client.connected || everybody) this.#setConnected(client, (this.#eventsAt(index) & POLLHUP) === 0);
    });
    this.#wire.advance(timeUs);
    this.#clients.forEach((client, index) => {
      if ((this.#eventsAt(index) & POLLIN) === 0) return;
      const { pty, adapter } = client;
      // A client that sends has finished setting its port up.
      if (!client.hasSent) allowSameSettings(pty);
      client.hasSent = true;
      const count = this.#libc.read(pty.descriptor, this.#buffer, adapter.room);
      if (count > 0) adapter.send(this.#buffer.subarray(0, count), timeUs);
    });
  }

  #setConnected(client: Client, connected: boolean): void {
    if (connected === client.connected) {
      // A client may have come and gone between two looks.
      if (!connected) allowSameSettings(client.pty);
      return;
    }
    client.connected = connected;
    client.hasSent = false;
    client.adapter.discardHeld();
    if (!connected) {
      resetPty(client.pty);
      if (!canOpen(client.pty)) this.#renew(client);
    }
    this.report({ event: connected ? "connected" : "disconnected", link: client.link });
  }

  #renew(client: Client): void {
    // Unless the lock is that of a new client, which came just now.
    const probe = Int32Array.of(client.pty.descriptor, 0);
    if (this.#libc.ppoll(probe, 1, new BigInt64Array(2), null) === 0) return;
    const old = client.pty;
    client.pty = createPty(this.options.baud);
    this.#libc.inotify_add_watch(this.#watcher, client.pty.path, IN_OPEN);
    moveLink(client.link, old.path, client.pty.path);
    closeSync(old.descriptor);
  }

  #keepHouse(): void {
    for (const client of this.#clients) {
      if (!client.connected) continue;
      // Only settings that have come to rest are touched, so that no change of the client's is overwritten.
      const settings = settingsOf(client.pty).join();
      if (settings === client.settings) allowSameSettings(client.pty);
      client.settings = settings;
    }
    const count = this.#wire.counters.collisions - this.#reportedCollisions;
    this.#reportedCollisions += count;
    if (count > 0) this.report({ event: "collision", count });
  }
}
