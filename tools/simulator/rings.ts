import type { FdlMaster, MasterEvent } from "../../src/fdl/master.js";
import type { Domain, Network, Ring, Station } from "../../src/network/model.js";
import type { Clock } from "../../src/phl/clock.js";
import { Recorder } from "./histogram.js";
import type { RingResult } from "./result.js";

/** The options that a master is built with, so that its ring is measured. */
export interface MasterWatch {
  onEvent(event: MasterEvent): void;
  onToken(nowUs: number): void;
}

interface RingRecord {
  readonly rotation: Recorder;
  readonly outOfRing: ReadonlyMap<Station, Recorder>;
  tokenLosses: number;
}

/** Measures the token rings. */
export class Rings {
  measuring = false;
  readonly #records = new Map<Ring, RingRecord>();
  /** Counts the masters that are outside their ring up to now. */
  readonly #closers: (() => void)[] = [];
  /** The masters that have held a token since any master last joined or left. */
  readonly #visited = new Set<string>();

  constructor(
    private readonly network: Network,
    private readonly clock: Clock,
  ) {
    for (const ring of network.rings) {
      const outOfRing = new Map(ring.masters.map((master) => [master, new Recorder()]));
      this.#records.set(ring, { rotation: new Recorder(), outOfRing, tokenLosses: 0 });
    }
  }

  /** Call once for each master. `where` says which domain it is in. */
  watch(station: Station, where: () => Domain = () => station.domain): MasterWatch {
    const recordNow = (): RingRecord => this.#records.get(where().ring) as RingRecord;
    let record = recordNow();
    // In an object, since V8 allocates for each time that is stored in a closure's variable.
    const last = { tokenUs: Number.NaN };
    let leftUs = Number.NaN;
    const returned = (): void => {
      record = recordNow();
      if (leftUs >= 0) record.outOfRing.get(station)?.add(this.clock.now() - leftUs);
      leftUs = Number.NaN;
    };
    this.#closers.push(returned);
    return {
      onToken: (nowUs) => {
        if (!this.measuring) {
          this.#visited.add(station.name);
          return;
        }
        if (last.tokenUs >= 0) record.rotation.add(nowUs - last.tokenUs);
        last.tokenUs = nowUs;
      },
      onEvent: (event) => {
        if (event.type === "joined" || event.type === "left") this.#visited.clear();
        if (!this.measuring) return;
        if (event.type === "joined") {
          returned();
        } else if (event.type === "left") {
          leftUs = this.clock.now();
          last.tokenUs = Number.NaN;
        } else if (event.type === "claimed" && event.lost) {
          recordNow().tokenLosses++;
        }
      },
    };
  }

  /** Every master that is switched on is in its ring, and the token has been round once since the last one came. */
  formed(masters: ReadonlyMap<string, FdlMaster>): boolean {
    for (const [name, master] of masters) {
      if (master.state !== "offline" && !(master.inRing && this.#visited.has(name))) return false;
    }
    return true;
  }

  /** Ends the measurement. */
  results(): Record<string, RingResult> {
    for (const close of this.#closers) close();
    return Object.fromEntries(
      this.network.rings.map((ring) => {
        const { rotation, outOfRing, tokenLosses } = this.#records.get(ring) as RingRecord;
        const result: RingResult = {
          masters: ring.masters.map(({ name }) => name),
          rotation: rotation.histogram(),
          tokenLosses,
          outOfRing: Object.fromEntries([...outOfRing].map(([{ name }, times]) => [name, times.histogram()])),
        };
        return [ring.name, result];
      }),
    );
  }
}
