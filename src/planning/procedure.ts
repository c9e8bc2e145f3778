import { MAX_ADDRESS, SD1_LENGTH, TOKEN_LENGTH } from "../fdl/frame-format.js";
import { busParameters, SYNC_BITS } from "../fdl/parameters.js";
import type { Domain, Mobility, Network, Ring, Station, Stream } from "../network/model.js";
import type { Topology } from "../network/topology.js";
import { frameDurationUs } from "../phl/medium.js";
import { bitsToUs } from "../text/units.js";
import { memo, most, total } from "./collections.js";
import { BRIDGE_FRAMES } from "./frame-lengths.js";
import { assessmentUs } from "./handoff.js";
import type { Journey } from "./journeys.js";
import { legsOf, masterIn } from "./legs.js";
import { type Blocking, nextRepeatUs } from "./response.js";
import type { Method, RingModel } from "./ring-model.js";

/** A token goes out this often before a master that has left is given up. */
const TOKEN_ATTEMPTS = 3;
/** A master listens to two whole rotations, after the one that it arrives in. */
const LISTENING_ROTATIONS = 3;

/** Worst-case times of the bridges' mobility procedure. */
export class Procedure {
  /** The cells that mobile stations can be in. */
  readonly cells: readonly Domain[];
  readonly beacons: number;
  /** Until every bridge has finished its open transactions; then until every manager holds its token. */
  readonly phase1Us: number;
  readonly phase2Us: number;
  readonly alerts: { readonly phase1Us: number; readonly phase2Us: number };
  /** From its start until every ring runs again. */
  readonly durationUs: number;
  /** Until the route updates have reached every bridge. The safe figure lets them wait behind every stream. */
  readonly #rerouteUs: Record<Method, number>;
  readonly #quickFloodUs: number;
  readonly #beaconsUs: number;
  readonly #held = new Map<Ring, number>();

  constructor(
    readonly network: Network,
    readonly mobility: Mobility,
    topology: Topology,
    readonly ringOf: (domain: Domain) => RingModel,
    longestOpenUs: number,
  ) {
    const origin = mobility.master;
    /** The longest that a message takes from the global manager to any domain, or back. */
    const floodUs = (waitUs: (ring: RingModel, sender: Station, cycleUs: number) => number) =>
      most(
        network.domains.flatMap((domain) => topology.between(origin.domain, domain, origin.bridge)),
        (route) =>
          total(legsOf(route), ({ route: { first, last }, entry }) => {
            const ring = ringOf(first);
            const cycleUs = ring.safe.cycleUs(first, last, BRIDGE_FRAMES.mobility, BRIDGE_FRAMES.mobility, origin);
            return waitUs(ring, entry ? masterIn(entry, first) : origin, cycleUs) + cycleUs + (entry?.delayUs.max ?? 0);
          }),
      );
    const bridgesIn = ({ ring }: RingModel) => ring.masters.filter(({ bridge }) => bridge).length;
    const idleFloodUs = floodUs((ring) => ring.tokenCycleUs("safe"));
    const inquiryUs = floodUs((ring, _, cycleUs) => bridgesIn(ring) * cycleUs);
    const busyFloodUs = floodUs((ring, sender) => (ring.highCycles(sender, "safe") + 1) * ring.tokenCycleUs("safe"));
    // The first phase has emptied the bridges, so the published method gives an update one rotation in each ring.
    this.#rerouteUs = { published: floodUs((ring) => ring.tokenCycleUs("published")), safe: busyFloodUs };
    // The managers hold their tokens by then, so a message waits for one inquiry at most.
    this.#quickFloodUs = floodUs((_ring, _sender, cycleUs) => cycleUs);

    this.phase1Us = busyFloodUs + longestOpenUs + idleFloodUs;
    this.phase2Us = idleFloodUs + most(network.domains, (domain) => ringOf(domain).tokenCycleUs("safe")) + inquiryUs;
    this.alerts = {
      phase1Us: mobility.alerts.phase1Us ?? this.phase1Us,
      phase2Us: mobility.alerts.phase2Us ?? this.phase2Us,
    };
    const mobiles = [...network.stations, ...network.repeaters];
    this.cells = network.domains.filter((cell) => mobiles.some(({ roaming }) => roaming?.cells.includes(cell)));
    // A mobile station cannot tell whether another cell began its beacons before its own or after.
    const listeningUs = 2 * this.#quickFloodUs + assessmentUs(mobility, this.cells.length);
    this.beacons = Math.ceil(listeningUs / (mobility.beaconUs + mobility.beaconGapUs)) + 2;
    // Here a beacon is a real frame, which may need more time than the file gives it.
    const spacingUs = most(this.cells, (cell) => {
      const relayed = cell.ring.domains.length > 1 || cell.base !== undefined;
      const idleUs = relayed ? ringOf(cell).safe.slowest(cell).tid2Us : bitsToUs(SYNC_BITS, cell.medium.baud);
      const sentUs = Math.max(mobility.beaconUs, frameDurationUs(cell.medium, BRIDGE_FRAMES.beacon));
      return Math.max(mobility.beaconUs + mobility.beaconGapUs, sentUs + idleUs);
    });
    // That lengthens one assessment and the two spare beacons, and the last beacon is finished.
    const plannedUs = mobility.beaconUs + mobility.beaconGapUs;
    this.#beaconsUs =
      this.beacons * plannedUs + (2 * this.cells.length + 1) * Math.max(0, spacingUs - plannedUs) + spacingUs;
    this.durationUs = this.#phaseUs("phase1Us") + most(network.rings, (ring) => this.heldUs(ring));
  }

  /** How long a ring's own traffic stands still. */
  heldUs(ring: Ring): number {
    return memo(this.#held, ring, () => {
      const heldUs = this.#phaseUs("phase2Us") + this.#quickFloodUs;
      const cells = this.cells.filter((cell) => cell.ring === ring);
      const mobiles = this.network.stations.filter(({ roaming }) => roaming);
      const searchUs = most(cells, (cell) => {
        const model = this.ringOf(cell);
        const { retries = busParameters(cell.medium.baud).retries } = cell.bus;
        const answerUs = model.safe.cycleUs(cell, cell, BRIDGE_FRAMES.inquiry, SD1_LENGTH, this.mobility.master);
        const discoveryUs =
          mobiles.length * ((1 + retries) * model.unansweredUs(cell, BRIDGE_FRAMES.inquiry) + answerUs);
        const updatesUs = 2 * model.safe.cycleUs(cell, cell, BRIDGE_FRAMES.mobility + mobiles.length, 0, undefined);
        const leavers = ring.masters.filter(({ roaming }) => roaming).length;
        const repairUs = leavers * TOKEN_ATTEMPTS * model.unansweredUs(cell, TOKEN_LENGTH);
        return this.#beaconsUs + discoveryUs + updatesUs + repairUs;
      });
      return heldUs + searchUs;
    });
  }

  blocking(stream: Stream, { route, bridges }: Journey, method: Method): Blocking {
    const { from, to, service } = stream;
    const changesRing = (station?: Station) => station?.places.some(({ ring }) => ring !== station.domain.ring);
    const stoppedUs = bridges.length > 0 ? this.durationUs : this.heldUs(route.first.ring);
    const rejoinUs = changesRing(from) ? this.#rejoinUs(route.first, method) : 0;
    const rerouteUs = changesRing(from) || changesRing(to) ? this.#rerouteUs[method] : 0;
    const closedUs = stoppedUs + Math.max(rejoinUs, rerouteUs);
    // A request that a blocked bridge ignored is taken only at a later repeat.
    const repeated = method === "safe" && bridges.length > 0 && service !== "sdn";
    return { blockedUs: repeated ? nextRepeatUs(stream, closedUs) : closedUs, periodUs: this.mobility.periodUs };
  }

  /** A mobile master enters its new ring through the GAP poll, which tries one address a rotation. */
  #rejoinUs(cell: Domain, method: Method): number {
    const { hsa = MAX_ADDRESS, gapFactor = 1 } = cell.bus;
    const model = this.ringOf(cell);
    const gap = Math.max(1, hsa + 1 - cell.ring.masters.filter(({ roaming }) => !roaming).length);
    return (LISTENING_ROTATIONS + gap) * model.tokenCycleUs(method) + gapFactor * model.targetRotationUs;
  }

  /** The abort timer, at twice the alert, ends a phase that takes longer. */
  #phaseUs(phase: "phase1Us" | "phase2Us"): number {
    return Math.min(this[phase], 2 * this.alerts[phase]);
  }
}
