import { TOKEN_LENGTH } from "../fdl/frame-format.js";
import type { NetworkMedium, RelayMode } from "../network/model.js";
import { frameDurationUs } from "../phl/medium.js";
import { usToBits } from "../text/units.js";
import type { RelayStart } from "./relay.js";

export interface IdleTimes {
  /** TID1: a master's silence after a reply or a token. */
  readonly tid1Bits: number;
  /** TID2: a master's silence after an SDN. */
  readonly tid2Bits: number;
}

/** What a master may send. Only the extremes of each length matter. */
export interface Traffic {
  readonly requests: readonly number[];
  readonly exchanges: readonly (readonly [request: number, response: number])[];
  readonly shortestTurnaroundUs: number;
}

/** What its frames are relayed to, and how. */
export interface Relays {
  readonly media: readonly NetworkMedium[];
  readonly modes: readonly RelayMode[];
  readonly start: RelayStart;
}

export function anyTraffic(requests: number[], responses: number[], shortestTurnaroundUs: number): Traffic {
  const exchanges = requests.flatMap((request) => responses.map((response) => [request, response] as const));
  return { requests, exchanges, shortestTurnaroundUs };
}

/** The silence with which a master's next frame never finds the first repeater still busy with the frames before. */
export function idleTimes(own: NetworkMedium, traffic: Traffic, relays: Relays): IdleTimes {
  let afterReplyUs = 0;
  let afterSdnUs = 0;
  for (const other of relays.media) {
    for (const mode of relays.modes) {
      const start = (length: number) => relays.start(own, other, length, mode);
      const here = (length: number) => frameDurationUs(own, length);
      const there = (length: number) => frameDurationUs(other, length);
      // No frame can be relayed sooner than the shortest, so the token is always the worst next frame.
      const spare = other.minIdleUs - own.minIdleUs - start(TOKEN_LENGTH);
      const afterLone = (length: number) => start(length) + there(length) - here(length) + spare;
      afterReplyUs = Math.max(afterReplyUs, afterLone(TOKEN_LENGTH));
      for (const request of traffic.requests) afterSdnUs = Math.max(afterSdnUs, afterLone(request));
      for (const [request, response] of traffic.exchanges) {
        const replyAt = here(request) + traffic.shortestTurnaroundUs;
        const relayedAt = Math.max(replyAt + start(response), start(request) + there(request) + other.minIdleUs);
        afterReplyUs = Math.max(afterReplyUs, relayedAt + there(response) - replyAt - here(response) + spare);
      }
    }
  }
  const minIdleBits = usToBits(own.minIdleUs, own.baud);
  return {
    tid1Bits: minIdleBits + usToBits(afterReplyUs, own.baud),
    tid2Bits: minIdleBits + usToBits(afterSdnUs, own.baud),
  };
}
