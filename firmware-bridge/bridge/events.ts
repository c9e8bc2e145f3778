import type { MasterEvent } from "../../src/fdl/master.js";

export type BridgeEvent =
  | { readonly type: "master"; readonly domain: string; readonly event: MasterEvent }
  | { readonly type: "link"; readonly domain: string; readonly up: boolean; readonly cause: string }
  /** Another bridge answers, or has stopped answering. */
  | { readonly type: "neighbour"; readonly domain: string; readonly address: number; readonly up: boolean }
  /** In proxy mode, the bridge begins or ceases to answer for a remote slave. */
  | { readonly type: "slave"; readonly address: number; readonly alive: boolean }
  /** A mobile station was found in another ring. */
  | { readonly type: "route"; readonly address: number; readonly domain: string }
  | { readonly type: "mobility"; readonly outcome: "started" | "completed" | "aborted" };

export class BridgeCounters {
  /** Transactions that it opened, as the first bridge. */
  opened = 0;
  /** Replies that it gave in a remote station's place. */
  answered = 0;
  /** Transactions whose abort timer ran out before a reply came. */
  aborted = 0;
  /** Transactions that the last bridge reported as unanswered. */
  failed = 0;
  /** Stored replies that the initiator never came back for. */
  unclaimed = 0;
  /** Requests and SDNs that it sent in an initiator's name, as the last bridge. */
  executed = 0;
  /** Inter-domain messages that the next bridge took. */
  forwarded = 0;
  /** Inter-domain frames that came again, and were acknowledged but not passed on. */
  duplicates = 0;
  /** Inter-domain frames that were refused: malformed, out of sequence, or not from a bridge. */
  refused = 0;
  /** Messages whose time ran out in a queue, or whose port was down. */
  expired = 0;
  /** Messages for a station that it had no way to. */
  unroutable = 0;
  /** Messages and requests that found a queue or a list full. */
  overflows = 0;
  /** Queued outputs that newer ones took the place of. */
  replaced = 0;
  /** Mobility procedures that one of its timers ended. */
  mobilityAborts = 0;
}
