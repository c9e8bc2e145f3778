import { MAX_ADDRESS, SD1_LENGTH } from "../fdl/frame-format.js";
import { busParameters } from "../fdl/parameters.js";
import type { Domain, Network, Ring, Station, Stream } from "../network/model.js";
import type { Topology } from "../network/topology.js";
import { frameDurationUs } from "../phl/medium.js";
import { bitsToUs, usToBits } from "../text/units.js";
import { memo, most, total } from "./collections.js";
import { configuredUs, longestConfiguredUs, placesIn, settingsOf } from "./configured.js";
import { TRIGGER_LENGTH } from "./frame-lengths.js";
import { type Handoff, safeHandoff } from "./handoff.js";
import { PublishedRing } from "./published-ring.js";
import { SafeRing } from "./safe-ring.js";

/** The two calculations: the published method's, and that which also covers what it leaves out. */
export type Method = "published" | "safe";

/** One stream's call on one master's token time. */
export interface Duty {
  readonly high: boolean;
  /** How many cycles it takes, and the longest of them. */
  readonly cycles: Record<Method, number>;
  readonly cycleUs: Record<Method, number>;
}

/** The token is lost after six slots of silence at the soonest, and a handoff is silence. */
const SLOTS_PER_HANDOFF = 5;

/** One ring: its slot time, what its masters must send, and from that how fast its token comes round. */
export class RingModel {
  readonly published: PublishedRing;
  readonly safe: SafeRing;
  /** The handoff by beacon trigger. With bridges there is none. */
  readonly handoff: Handoff | undefined;
  readonly neededSlotUs: number;
  /** The longest turnaround of a token pass, by the published method. */
  readonly slot2Us: number;
  #slot1Us = 0;
  #silenceUs: number | undefined;
  readonly #duties = new Map<Station, Map<Stream | string, Duty>>();
  readonly #figures = new Map<string, number>();

  constructor(
    readonly network: Network,
    readonly topology: Topology,
    readonly ring: Ring,
  ) {
    this.published = new PublishedRing(network, ring);
    this.safe = new SafeRing(this.published);
    const mobility = network.bridges.length === 0 ? network.mobility : undefined;
    this.handoff = mobility && safeHandoff(network, this.safe, mobility);
    this.neededSlotUs = Math.max(this.safe.neededSlotUs, (this.handoff?.durationUs ?? 0) / SLOTS_PER_HANDOFF);
    this.slot2Us = most(this.tokenPasses(), ({ turnaroundUs }) => turnaroundUs);

    if (!mobility || !this.handoff) return;
    const safe = frameDurationUs(mobility.master.domain.medium, TRIGGER_LENGTH) + this.handoff.durationUs;
    this.assign(mobility.master, "trigger", {
      high: true,
      cycles: { published: 0, safe: 1 },
      cycleUs: { published: 0, safe },
    });
  }

  /** The longest turnaround of a stream, by the published method. */
  get slot1Us(): number {
    return this.#slot1Us;
  }

  expectTurnaround(us: number): void {
    if (us <= this.#slot1Us) return;
    this.#slot1Us = us;
    this.#silenceUs = undefined;
    this.#figures.clear();
  }

  get safeSlotUs(): number {
    return this.#figure("safe slot", () => {
      const { media } = this.published;
      const standardUs = most(media, ({ baud }) => bitsToUs(busParameters(baud).slotBits, baud));
      const leastUs = Math.max(this.neededSlotUs, standardUs, this.slot1Us, this.slot2Us);
      // Whole bits of the slowest medium, so that rounding cannot change the order in which masters claim the token.
      const slowest = Math.min(...media.map(({ baud }) => baud));
      return bitsToUs(usToBits(leastUs, slowest), slowest);
    });
  }

  /** Records a duty. The same key, as for another placement of one stream, keeps the worse of the two. */
  assign(master: Station, key: Stream | string, duty: Duty): void {
    const duties = memo(this.#duties, master, () => new Map<Stream | string, Duty>());
    const known = duties.get(key) ?? duty;
    const worse = (a: Record<Method, number>, b: Record<Method, number>) => ({
      published: Math.max(a.published, b.published),
      safe: Math.max(a.safe, b.safe),
    });
    duties.set(key, {
      high: duty.high || known.high,
      cycles: worse(duty.cycles, known.cycles),
      cycleUs: worse(duty.cycleUs, known.cycleUs),
    });
    this.#figures.clear();
  }

  /** Each master's pass to its successor by address, at its worst placement. */
  tokenPasses() {
    const { masters } = this.ring;
    if (masters.length < 2) return [];
    return masters.map((from, index) => {
      const to = masters[(index + 1) % masters.length] as Station;
      const routes = placesIn(from, this.ring).flatMap((first) =>
        placesIn(to, this.ring).flatMap((last) => this.topology.between(first, last, from.bridge, to.bridge)),
      );
      const each = routes.map((route) => ({ from, to, route, ...this.published.tokenPass(route) }));
      return each.reduce((worst, pass) => (pass.turnaroundUs > worst.turnaroundUs ? pass : worst));
    });
  }

  /** From the start of a request that nobody answers until the master may send again. */
  unansweredUs(domain: Domain, length: number): number {
    this.#silenceUs ??=
      longestConfiguredUs(this.ring, "slot", this.safeSlotUs) + longestConfiguredUs(this.ring, "guard", 0);
    return frameDurationUs(domain.medium, length) + this.#silenceUs;
  }

  /** How many high-priority cycles a master may have waiting (nh). */
  highCycles(master: Station, method: Method): number {
    return this.#figure(`${method} ${master.address}`, () => total(this.#high(master), ({ cycles }) => cycles[method]));
  }

  /**
   * The TTR with which every master can send all its high-priority streams at every visit. A master may hold the token
   * for TTR less the last rotation, so TTR must hold a full rotation and then the busiest master's share once more.
   * One low-priority cycle fits as well, or such traffic could starve.
   */
  get recommendedRotationUs(): number {
    return this.#figure("recommended", () => {
      const { masters, domains } = this.ring;
      const duties = [...this.#duties.values()].flatMap((each) => [...each.values()]);
      const lowUs = most(duties, ({ high, cycleUs }) => (high ? 0 : cycleUs.safe));
      // Where the file tells nothing of the traffic, each master gets room for the longest exchange.
      const unknownUs = most(
        this.network.streams.length === 0 ? domains : [],
        ({ medium }) => 2 * frameDurationUs(medium, this.safe.longestFrame) + this.safeSlotUs,
      );
      const shareUs = (master: Station) =>
        total(this.#high(master), ({ cycles, cycleUs }) => cycles.safe * cycleUs.safe) +
        this.#gapPollUs(master) +
        unknownUs;
      return total(masters, (master) => shareUs(master) + this.#tokenPassUs(master)) + most(masters, shareUs) + lowUs;
    });
  }

  /** How long the token can take to come round when nobody sends anything else. */
  get idleRotationUs(): number {
    return total(this.ring.masters, (master) => this.#tokenPassUs(master));
  }

  /** The longest TTR that a master of the ring has. */
  get targetRotationUs(): number {
    return this.#figure("target", () =>
      most(this.ring.masters, (master) =>
        most(placesIn(master, this.ring), (place) => {
          const { baud } = place.medium;
          return (
            configuredUs(master, place, "targetRotation") ?? bitsToUs(usToBits(this.recommendedRotationUs, baud), baud)
          );
        }),
      ),
    );
  }

  /** The longest that the token takes to come round (Tcycle). */
  tokenCycleUs(method: Method): number {
    return this.#figure(method, () => {
      const { masters } = this.ring;
      const longestUs = (duties: Iterable<Duty>) => most(duties, ({ cycleUs }) => cycleUs[method]);
      const overrunUs = most(this.#duties.values(), (duties) => longestUs(duties.values()));
      if (method === "published") return this.targetRotationUs + masters.length * overrunUs;
      // One cycle overruns TTR. After it each master still passes the token, and sends one high-priority cycle.
      const lateUs = total(masters, (master) => this.#tokenPassUs(master) + longestUs(this.#high(master)));
      const gapUs = most(masters, (master) => this.#gapPollUs(master));
      return this.targetRotationUs + Math.max(overrunUs, gapUs) + lateUs;
    });
  }

  #high(master: Station): Duty[] {
    return [...(this.#duties.get(master)?.values() ?? [])].filter(({ high }) => high);
  }

  /** The masters that can follow this one: up to the first that never leaves the ring. */
  #successors(master: Station): Station[] {
    const { masters } = this.ring;
    const after = masters.indexOf(master) + 1;
    const order = [...masters.slice(after), ...masters.slice(0, after)];
    const stays = (other: Station) => other === master || other.places.every(({ ring }) => ring === this.ring);
    return order.slice(0, order.findIndex(stays) + 1);
  }

  #tokenPassUs(master: Station): number {
    const lasts = new Set(this.#successors(master).flatMap((next) => placesIn(next, this.ring)));
    return most(placesIn(master, this.ring), (first) => most(lasts, (last) => this.safe.tokenPassUs(first, last)));
  }

  /** Nothing, if no address lies between the master and its successor. */
  #gapPollUs(master: Station): number {
    const next = this.#successors(master).at(-1) as Station;
    return most(placesIn(master, this.ring), (place) => {
      const { hsa = MAX_ADDRESS, onlyMaster } = settingsOf(master, place);
      if (onlyMaster || next.address === (master.address + 1) % (hsa + 1)) return 0;
      const answerUs = frameDurationUs(place.medium, SD1_LENGTH) + this.safe.slowest(place).tid1Us;
      return this.unansweredUs(place, SD1_LENGTH) + answerUs;
    });
  }

  #figure(name: string, compute: () => number): number {
    return memo(this.#figures, name, compute);
  }
}
