import type { BridgeConfig, KnownStation, RingRoute } from "./config.js";

/** The routing table (RT), and with it the list of each ring's stations (LASD) and of the mobile ones (LWMSN). */
export class RoutingTable {
  readonly mobiles: readonly KnownStation[];
  /** Grows whenever a mobile station may have moved. */
  generation = 0;
  readonly #stations: (KnownStation | undefined)[] = [];
  readonly #rings: (number | undefined)[] = [];
  /** The mobile stations that have no route until a route update names them. */
  readonly #sought = new Set<number>();

  constructor(private readonly config: BridgeConfig) {
    this.mobiles = config.stations.filter((station) => station.mobile);
    for (const station of config.stations) {
      this.#stations[station.address] = station;
      this.#rings[station.address] = station.rings[0];
    }
  }

  station(address: number): KnownStation | undefined {
    return this.#stations[address];
  }

  isMobile(address: number): boolean {
    return this.#stations[address]?.mobile === true;
  }

  ringOf(address: number): number | undefined {
    return this.#sought.size > 0 && this.#sought.has(address) ? undefined : this.#rings[address];
  }

  to(address: number): RingRoute | undefined {
    const ring = this.ringOf(address);
    return ring === undefined ? undefined : this.config.routes[ring];
  }

  /** Whether a frame from this address, heard in `ring`, can only be a bridge's copy. */
  isForeign(address: number, ring: number): boolean {
    return this.#stations[address]?.rings.includes(ring) === false;
  }

  /** The mobile stations are about to choose their cells. */
  forgetMobiles(): void {
    this.generation++;
    for (const { address } of this.mobiles) this.#sought.add(address);
  }

  /** Gives those that no update has named, or ruled out, their old routes again. */
  restoreMobiles(): void {
    this.generation++;
    this.#sought.clear();
  }

  /** Enters a manager's list of the mobile stations in its ring. Gives those that have come from elsewhere. */
  update(ring: number, present: readonly number[]): number[] {
    this.generation++;
    const arrived: number[] = [];
    for (const { address, rings } of this.mobiles) {
      if (present.includes(address) && rings.includes(ring)) {
        if (this.#rings[address] !== ring) arrived.push(address);
        this.#rings[address] = ring;
        this.#sought.delete(address);
      } else if (this.#rings[address] === ring) {
        this.#rings[address] = undefined;
      }
    }
    return arrived;
  }
}
