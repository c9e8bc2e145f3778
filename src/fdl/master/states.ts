/** The standard's ten states of a master. */
export type MasterState =
  | "offline"
  | "listen-token"
  | "active-idle"
  | "claim-token"
  | "use-token"
  | "await-data-response"
  | "check-access-time"
  | "pass-token"
  | "check-token-pass"
  | "await-status-response";

/**
 * Every transition, with its cause. Beside these, any state leads to `offline` (stopped, link down, duplicate address)
 * and to `listen-token` (moved to another ring). The diagram in the docs is generated from this table.
 */
export const TRANSITIONS: Readonly<Record<MasterState, Readonly<Partial<Record<MasterState, string>>>>> = {
  offline: { "listen-token": "started, or link back" },
  "listen-token": { "active-idle": "said ready to the predecessor", "claim-token": "silence for TTO" },
  "active-idle": {
    "use-token": "token received",
    "claim-token": "silence for TTO",
    "listen-token": "skipped by a token",
  },
  "claim-token": { "use-token": "claimed", "listen-token": "another station is sending" },
  "use-token": {
    "await-data-response": "request sent",
    "check-access-time": "SDN sent",
    "pass-token": "nothing to send",
    "active-idle": "another master is sending",
  },
  "await-data-response": {
    "check-access-time": "reply, or no retry left",
    "use-token": "retry",
    "active-idle": "another master is sending",
  },
  "check-access-time": {
    "use-token": "more to send, in hold time",
    "pass-token": "done, or hold time over",
    "active-idle": "another master is sending",
  },
  "pass-token": {
    "await-status-response": "GAP poll sent",
    "check-token-pass": "token sent",
    "use-token": "token sent to itself",
    "listen-token": "heard back wrong twice",
    "active-idle": "another master is sending",
  },
  "check-token-pass": { "active-idle": "successor is sending", "pass-token": "silence for TSL" },
  "await-status-response": { "pass-token": "reply, or silence for TSL", "active-idle": "another master is sending" },
};

export type LeaveReason = "skipped" | "heardback" | "duplicate-address" | "link-down" | "stopped" | "moved";

export type MasterEvent =
  /** It holds the token for the first time since it began to listen. */
  | { readonly type: "joined" }
  | { readonly type: "left"; readonly reason: LeaveReason }
  /** It made a new token after TTO. `lost` is false on a bus where no token had been heard. */
  | { readonly type: "claimed"; readonly lost: boolean }
  /** Another station sends with this master's address, so this one has gone offline. */
  | { readonly type: "duplicate-address" }
  | { readonly type: "ring"; readonly masters: readonly number[] }
  /** A reply came that answers no open request: the slot time is too short. E5 does not say who sent it. */
  | { readonly type: "late-reply"; readonly from: number | undefined };

export class MasterCounters {
  /** Token visits. */
  tokens = 0;
  /** Tokens sent again to a silent successor. */
  tokenRetries = 0;
  /** Claims after a token was lost; the first claim on a silent bus is none. */
  tokenLosses = 0;
  /** Tokens given up because another master was sending. */
  duplicateTokens = 0;
  gapPolls = 0;
  /** Message cycles, without their retries. */
  requests = 0;
  retries = 0;
  /** Message cycles that ended without a reply. */
  noReplies = 0;
  lateReplies = 0;
  brokenFrames = 0;
}
