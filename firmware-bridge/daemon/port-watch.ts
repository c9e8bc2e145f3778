import type { RadioCounters } from "../../hal/radio/counters.js";
import type { ProgramContext } from "../../src/host/program.js";
import type { Timer } from "../../src/phl/clock.js";
import type { Phy } from "../../src/phl/phy.js";
import type { Counters } from "../../src/phl/port.js";
import type { DaemonEvents } from "./daemon-program.js";
import { tapped } from "./tapped.js";

const PERIOD_US = 100_000;
/** Opening a port on a running bus cuts a frame or two. */
const NORMAL_BROKEN_FRAMES = 2;

const HINTS: Readonly<Partial<Record<keyof RadioCounters | "brokenFrames", string>>> = {
  droppedUnauthenticated: "datagrams do not match the key: give every end the same --key-file",
  droppedForeign: "datagrams of another network arrive: give every end the same --network-id and --channel",
  droppedLate: "datagrams come too late: if that goes on, raise --max-delay, and the masters' slot time with it",
  associationsRefused: "a station was refused because the cell is full: stop one, or add a cell",
  brokenFrames: "broken frames arrive: if that goes on, check the bit rate, the wiring and the termination",
};

/** Tells the user what becomes of a daemon's ports: lost and regained links, peers, and the first fault of a kind. */
export class PortWatch {
  readonly #earlier = new Map<string, Counters>();
  readonly #timer: Timer;
  #dueUs: number;

  constructor(private readonly context: ProgramContext<DaemonEvents>) {
    this.#timer = context.clock.timer(() => this.#compare());
    this.#dueUs = context.clock.now();
    this.#timer.at(this.#dueUs);
  }

  /** For at least this long the process has not run. Input that waited meanwhile is delivered before timers fire. */
  get stalledUs(): number {
    return this.context.clock.now() - this.#dueUs;
  }

  /** Attaches to a port, and watches it from now on. */
  attach(port: string): Phy {
    this.#earlier.set(port, {});
    return tapped(this.context.attach(port), (listener) => ({
      onLink: (up, cause) => {
        const text = `${port} is ${up ? "up" : "down"}: ${cause}`;
        this.context.emit("notice", { fields: { event: "link", port, up, cause }, text });
        listener.onLink(up, cause);
      },
    }));
  }

  counters(): Record<string, Counters> {
    return Object.fromEntries([...this.#earlier.keys()].map((port) => [port, this.context.counters(port)]));
  }

  stop(): void {
    this.#timer.cancel();
  }

  #compare(): void {
    const { context } = this;
    for (const [port, earlier] of this.#earlier) {
      const current = context.counters(port);
      const { peers = 0 } = current;
      if (peers !== (earlier.peers ?? 0)) {
        const text = `${port} has ${peers} ${peers === 1 ? "peer" : "peers"}`;
        context.emit("notice", { fields: { event: "peers", port, peers }, text });
      }
      for (const [counter, hint] of Object.entries(HINTS)) {
        const normal = counter === "brokenFrames" ? NORMAL_BROKEN_FRAMES : 0;
        if ((current[counter] ?? 0) > normal && (earlier[counter] ?? 0) <= normal)
          context.emit("hint", `${port}: ${hint}`);
      }
      this.#earlier.set(port, current);
    }
    this.#dueUs = context.clock.now() + PERIOD_US;
    this.#timer.at(this.#dueUs);
  }
}
