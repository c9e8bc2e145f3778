import type { BusSettings } from "../fdl/parameters.js";
import type { Medium } from "../phl/medium.js";
import type { Distribution } from "./distribution.js";

/** A checked network file. Names have become references, times microseconds, and silence the defaults. */
export interface Network {
  /** The file's name, for messages. */
  readonly file: string;
  readonly media: readonly NetworkMedium[];
  readonly domains: readonly Domain[];
  readonly repeaters: readonly Repeater[];
  readonly bridges: readonly Bridge[];
  readonly stations: readonly Station[];
  readonly streams: readonly Stream[];
  /** Repeaters join domains into one ring; bridges keep rings apart. */
  readonly rings: readonly Ring[];
  readonly mobility: Mobility | undefined;
  readonly faults: readonly Fault[];
  /** The shortest and longest request or response, in characters. */
  readonly frameLength: { readonly min: number; readonly max: number };
}

export interface NetworkMedium extends Medium {
  readonly name: string;
  /** The least silence between two frames, which repeaters keep too. */
  readonly minIdleUs: number;
  /** Of the responders on this medium that have none of their own. */
  readonly turnaroundUs: Distribution;
}

/** Metres. */
export type Point = readonly [x: number, y: number];

export type BitErrors =
  | { readonly kind: "independent"; readonly rate: number }
  /** Gilbert-Elliott: two states, each with its error rate and its mean duration. */
  | { readonly kind: "bursts"; readonly good: ErrorState; readonly bad: ErrorState };

export interface ErrorState {
  readonly rate: number;
  readonly meanUs: number;
}

/** One wired segment or one radio cell. */
export interface Domain {
  readonly name: string;
  readonly medium: NetworkMedium;
  readonly ring: Ring;
  /** The cell's base station. Without one the cell is ad hoc. */
  readonly base: Link | undefined;
  /** The domain mobility manager, where bridges are used. By default its active bridge master of lowest address. */
  readonly manager: Station | undefined;
  /** The file's `bus`, overlaid with the domain's. */
  readonly bus: BusSettings;
  readonly errors: BitErrors | undefined;
  /** For a cell that is a datagram link: the probability that a frame is lost, and its delay plus up to `jitterUs`. */
  readonly loss: number;
  readonly delayUs: number;
  readonly jitterUs: number;
  /** HOST:PORT of a live cell. */
  readonly udp: string | undefined;
  /** Where the cell's beacons are sent from. */
  readonly position: Point | undefined;
}

export interface Ring {
  /** Its domains' names, joined by `+`. */
  readonly name: string;
  readonly domains: readonly Domain[];
  /** Every master that can ever be in it, by rising address. Passive ones are left out. */
  readonly masters: readonly Station[];
}

export interface Roaming {
  /** The cells in the order of the file. One may come more than once. */
  readonly cells: readonly Domain[];
  /** Mobility periods spent in each of `cells`. */
  readonly stay: readonly number[];
  /** In place of `stay`: a closed tour, on which the strongest beacon decides the cell. */
  readonly route: { readonly waypoints: readonly Point[]; readonly metresPerSecond: number } | undefined;
}

export type RelayMode = "cut-through" | "store-and-forward";

export interface Repeater {
  readonly kind: "repeater";
  readonly name: string;
  /** Two domains; or one cell, for a stand-alone base station. A mobile repeater's cell is the one it starts in. */
  readonly domains: readonly Domain[];
  readonly relay: RelayMode;
  readonly delayUs: Distribution;
  /** Set on the repeater of a mobile wired segment. Its end that is among these cells moves. */
  readonly roaming: Roaming | undefined;
}

export interface Bridge {
  readonly kind: "bridge";
  readonly name: string;
  /** Two or more, and all fixed. */
  readonly masters: readonly Station[];
  /** Those of `masters`, in the same order. */
  readonly domains: readonly Domain[];
  /** How it relays from uplink to downlink when it is a base station. */
  readonly relay: RelayMode;
  readonly delayUs: Distribution;
  readonly roaming?: undefined;
  readonly mode: "repeat" | "proxy";
  /** Where the file is silent, the planner gives one. */
  readonly abortUs: number | undefined;
  readonly maxAgeUs: number;
}

export type Link = Repeater | Bridge;

export interface Station {
  readonly name: string;
  readonly role: "master" | "slave";
  readonly address: number;
  /** Where it starts. */
  readonly domain: Domain;
  /** Every domain that it can be in, once each, `domain` first. */
  readonly places: readonly Domain[];
  readonly roaming: Roaming | undefined;
  /** The bridge that it is a master of. */
  readonly bridge: Bridge | undefined;
  /** A bridge master that only answers, and stays out of the token ring. */
  readonly passive: boolean;
  /** Its own settings, which override its domain's. */
  readonly bus: BusSettings;
  /** By medium, since it may be given in bits. Read it with `turnaroundOf`. */
  readonly turnarounds: ReadonlyMap<NetworkMedium, Distribution>;
}

export interface Stream {
  readonly name: string;
  readonly from: Station;
  /** Nothing for a broadcast. */
  readonly to: Station | undefined;
  readonly service: "srd" | "sda" | "sdn";
  readonly priority: "high" | "low";
  /** Whole frames, in characters. A draw is rounded. The response is 1 for an SDA and 0 for an SDN. */
  readonly request: Distribution;
  readonly response: Distribution;
  readonly periodUs: Distribution;
  readonly offsetUs: Distribution;
  readonly deadlineUs: Distribution;
}

export interface Mobility {
  /** The mobility master with repeaters; the global mobility manager with bridges. */
  readonly master: Station;
  readonly periodUs: number;
  readonly beaconUs: number;
  readonly beaconGapUs: number;
  readonly channelSwitchUs: number;
  /** With bridges. Each abort timer is twice its alert. Where the file is silent, the planner gives them. */
  readonly alerts: { readonly phase1Us: number | undefined; readonly phase2Us: number | undefined };
  /** Log-normal shadowing: loss = 10·exponent·log10(metres) + N(0, deviation), in dB. */
  readonly shadowing: { readonly exponent: number; readonly deviationDb: number };
}

/** Something is down from `atUs` for `forUs`, which may be infinite. Times count from power-on. */
export type Fault = { readonly atUs: number; readonly forUs: number } & (
  | { readonly kind: "station"; readonly target: Station }
  | { readonly kind: "repeater"; readonly target: Repeater }
  | { readonly kind: "bridge"; readonly target: Bridge }
  | { readonly kind: "domain"; readonly target: Domain }
);

/** From the end of a request to the start of this station's reply. */
export function turnaroundOf(station: Station, domain: Domain = station.domain): Distribution {
  return station.turnarounds.get(domain.medium) ?? domain.medium.turnaroundUs;
}
