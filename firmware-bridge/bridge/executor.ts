import { priorityOf, serviceOf } from "../../src/fdl/function-code.js";
import type { FdlMaster } from "../../src/fdl/master.js";
import { BridgeCall } from "./call.js";
import type { BridgeContext } from "./context.js";
import type { Lane } from "./lane.js";
import type { ReplyMessage, RequestMessage } from "./message.js";

/**
 * The last bridge's list of open transactions (LOT RES). It sends each request in its initiator's name, once, unless
 * the abort time that came with it runs out first.
 */
export class Executor {
  /** Each initiator's frames keep their order, and its low priority holds up nobody else. */
  readonly #lanes = new Map<number, Lane>();
  /** By responder: the routes' generation at the last request that a mobile station took part in. */
  readonly #generations = new Map<number, number>();

  constructor(
    private readonly context: BridgeContext,
    private readonly master: FdlMaster,
    private readonly newLane: () => Lane,
    private readonly onReply: (message: ReplyMessage) => void,
  ) {}

  execute({ frame, origin, transaction }: RequestMessage, expiresUs: number): void {
    const { clock, counters } = this.context;
    const { da: to, sa: source, dsap, ssap } = frame;
    const service = serviceOf(frame) ?? "sdn";
    const lane = this.#lanes.get(source) ?? this.newLane();
    this.#lanes.set(source, lane);
    let lifetimeUs = 0;
    lane.add({
      expiresUs,
      cycle: () => {
        if (service !== "sdn") this.#checkFrameCount(source, to);
        const call = new BridgeCall(service, to, dsap, () => {
          // It tells the first bridge how old the reply can be at most.
          lifetimeUs = expiresUs - clock.now();
          return frame.data;
        });
        call.priority = priorityOf(frame);
        call.source = source;
        call.ssap = ssap;
        return call;
      },
      settle: ({ reply }) => {
        counters.executed++;
        if (service !== "sdn" && reply?.type !== "SD4") {
          this.onReply({ kind: "reply", origin, transaction, lifetimeUs, frame: reply });
        }
        return "finished";
      },
      abandon: () => {},
    });
  }

  /** Meanwhile the responder may have counted this initiator's frames from elsewhere, and would take ours for a retry. */
  #checkFrameCount(source: number, to: number): void {
    const { routes } = this.context;
    if (!routes.isMobile(source) && !routes.isMobile(to)) return;
    if (this.#generations.get(to) !== routes.generation) this.master.resetFrameCount(to);
    this.#generations.set(to, routes.generation);
  }
}
