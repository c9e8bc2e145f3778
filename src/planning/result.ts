import type { Contribution } from "./response.js";

/** Bus parameters in bit times of one medium. */
export interface PlannedSettings {
  readonly tid1Bits: number;
  readonly tid2Bits: number;
  readonly slotBits: number;
}

/** The published method's values, and in `safe` those to set on real stations. */
export interface MediumPlan extends PlannedSettings {
  readonly safe: PlannedSettings & { readonly targetRotationBits: number };
}

export interface DomainPlan extends MediumPlan {
  readonly medium: string;
  readonly ring: string;
}

/** In the domain that it starts in. Its idle times are those for its own streams alone. */
export interface MasterPlan extends PlannedSettings {
  readonly address: number;
  readonly domain: string;
  /** TTO */
  readonly tokenTimeoutBits: number;
  readonly safe: MediumPlan["safe"] & { readonly tokenTimeoutBits: number };
}

export interface RingPlan {
  readonly masters: readonly string[];
  readonly slot1Us: number;
  readonly slot2Us: number;
  /** The longest TTR that its masters have: the file's, or else the safe one. */
  readonly targetRotationUs: number;
  /** The longest that the token takes to come round. */
  readonly tokenCycleUs: number;
  readonly safe: { readonly slotUs: number; readonly targetRotationUs: number; readonly tokenCycleUs: number };
}

export interface TokenPassPlan {
  readonly from: string;
  readonly to: string;
  readonly path: readonly string[];
  readonly queuingUs: number;
  readonly turnaroundUs: number;
}

/** Each figure is the worst over every place that a mobile station can be in. */
export interface StreamPlan {
  /** The domains that the request crosses at the worst placement. A cell comes twice where its base station relays. */
  readonly path: readonly string[];
  readonly queuingUs: number;
  readonly turnaroundUs: number;
  readonly cycleUs: number;
  /** Null at low priority, for which the protocol guarantees nothing. */
  readonly responseUs: number | null;
  readonly deadlineUs: number;
  readonly meetsDeadline: boolean | null;
  /** The shares of `responseUs`, largest first. */
  readonly contributions: readonly Contribution[];
  readonly safe: { readonly cycleUs: number; readonly responseUs: number | null };
}

export interface HandoffPlan {
  readonly beacons: Readonly<Record<string, number>>;
  readonly durationUs: number;
  /** The mobility master's. */
  readonly tid2Bits: number;
}

export interface MobilityPlan extends HandoffPlan {
  readonly safe: HandoffPlan;
  /** With repeaters: the trigger's way to each cell. */
  readonly cells?: Readonly<Record<string, { readonly latencyUs: number; readonly queuingUs: number }>>;
  /** With repeaters: where the mobility master makes the handoff shortest, and the duration for each choice. */
  readonly bestDomain?: string;
  readonly durationByDomainUs?: Readonly<Record<string, number>>;
  /** With bridges: the worst case of the first two phases, which are the alert timers where the file is silent. */
  readonly phase1Us?: number;
  readonly phase2Us?: number;
}

export interface PlanWarning {
  readonly code:
    | "plc-limit"
    | "setting-too-short"
    | "response-over-period"
    | "safe-response-over-deadline"
    | "abort-too-short"
    | "abort-below-period"
    | "alike-requests"
    | "mobility-period"
    | "no-mobility";
  readonly message: string;
}

export interface Plan {
  /** The media in use. Where bridges part a medium's domains, the largest values over them. */
  readonly media: Readonly<Record<string, MediumPlan>>;
  readonly domains: Readonly<Record<string, DomainPlan>>;
  readonly masters: Readonly<Record<string, MasterPlan>>;
  readonly rings: Readonly<Record<string, RingPlan>>;
  /** The longest turnaround of a stream, and the longest of a token pass. */
  readonly slot1Us: number;
  readonly slot2Us: number;
  readonly tokenPasses: readonly TokenPassPlan[];
  readonly streams: Readonly<Record<string, StreamPlan>>;
  readonly mobility?: MobilityPlan;
  /** `openUs` is the longest that a transaction stays open in it. */
  readonly bridges: Readonly<Record<string, { readonly openUs: number; readonly abortUs: number }>>;
  /** False when any stream can miss its deadline. */
  readonly meetsDeadlines: boolean;
  readonly warnings: readonly PlanWarning[];
}
