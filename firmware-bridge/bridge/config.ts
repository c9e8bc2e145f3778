import type { BusParameters } from "../../src/fdl/parameters.js";

/** All that one bridge knows of its network, as plain data. Rings are numbered in the network's order. */
export interface BridgeConfig {
  readonly name: string;
  readonly mode: "repeat" | "proxy";
  /** How long a transaction stays open, with or without its reply. */
  readonly abortUs: number;
  /** In proxy mode, the age beyond which nothing is served or forwarded. */
  readonly maxAgeUs: number;
  /** What it takes to hand a frame from one of its masters to another. */
  readonly delayUs: number;
  readonly ports: readonly BridgePortConfig[];
  readonly stations: readonly KnownStation[];
  /** By ring. */
  readonly routes: readonly RingRoute[];
  readonly mobility: MobilityConfig | undefined;
}

/** One bridge master. */
export interface BridgePortConfig {
  readonly name: string;
  readonly domain: string;
  readonly ring: number;
  readonly address: number;
  /** It only answers, and stays out of the token ring. */
  readonly passive: boolean;
  readonly parameters: BusParameters;
  /** The other bridges' masters in this ring (LBMD). */
  readonly neighbours: readonly number[];
  /** Set if its ring is a datagram link; `private` if that has two bridges on it and nobody else. */
  readonly link: "shared" | "private" | undefined;
}

export interface KnownStation {
  readonly address: number;
  readonly role: "master" | "slave" | "bridge";
  /** The rings that it can be in. It starts in the first. */
  readonly rings: readonly number[];
  readonly mobile: boolean;
}

/** The way to one ring. */
export interface RingRoute {
  readonly ring: string;
  readonly port: number;
  /** The next bridge's master; nothing if the port is in that ring. */
  readonly via: number | undefined;
}

export interface MobilityConfig {
  readonly periodUs: number;
  readonly phase1AlertUs: number;
  readonly phase2AlertUs: number;
  /** The address of the global mobility manager (GMM). */
  readonly globalManager: number;
  /** Every bridge, by the address of its first master (LBMN). */
  readonly bridges: readonly number[];
  /** Every ring's domain mobility manager (LDMMN). */
  readonly managers: readonly ManagerConfig[];
}

export interface ManagerConfig {
  readonly address: number;
  /** Nothing in a ring that nobody roams in. */
  readonly beacons: BeaconTrain | undefined;
}

export interface BeaconTrain {
  readonly count: number;
  /** Of each beacon, in characters. */
  readonly length: number;
  readonly gapUs: number;
}
