import { ProfibusError } from "../../errors.js";
import type { Method, Program } from "../../host/program.js";
import type { Timer } from "../../phl/clock.js";
import type { Counters } from "../../phl/port.js";
import { type Call, type CallResult, checkCall } from "../call.js";
import { FdlMaster, type LeaveReason, type MasterState } from "../master.js";
import type { BusParameters } from "../parameters.js";
import { type PollEntry, PollList, type PollResult, plainResult } from "./poll-list.js";
import { type ResponderEvents, type SapApi, serveSaps } from "./saps.js";

export interface MasterEvents extends ResponderEvents {
  /** It holds the token for the first time since it began to listen. */
  joined: Record<never, never>;
  left: { readonly reason: LeaveReason };
  /** It made a new token after a long silence. `lost` is false on a bus where no token had been heard. */
  claimed: { readonly lost: boolean };
  /** The masters of the ring have changed. */
  ring: { readonly masters: readonly number[] };
  /** Another station has this address, so the master has gone offline. */
  "duplicate-address": Record<never, never>;
  /** A reply came after its slot time, and was discarded. E5 does not say who sent it. */
  "late-reply": { readonly from: number | undefined };
  /** An entry of the poll list has a new status or new data. */
  poll: PollResult;
}

export interface MasterStatus {
  readonly state: MasterState;
  readonly inRing: boolean;
  readonly masters: readonly number[];
}

export interface MasterConfig {
  readonly address: number;
  readonly parameters: BusParameters;
  readonly echo: boolean;
}

export interface MasterApi extends SapApi {
  request: Method<Omit<Call, "done">, CallResult>;
  /** The argument is how long to wait, in microseconds. */
  joined: Method<number, void>;
  setPollList: Method<readonly PollEntry[], void>;
  pollResults: Method<undefined, (PollResult | undefined)[]>;
  status: Method<undefined, MasterStatus>;
  counters: Method<undefined, Counters>;
}

const MAX_POLL_ENTRIES = 1024;

export const masterProgram: Program<MasterConfig, MasterApi, MasterEvents> = {
  name: "fdl-master",
  start(context, { address, parameters, echo }) {
    const { clock } = context;
    const joining = new Map<Timer, (error: ProfibusError | undefined) => void>();
    const endJoining = (): void => {
      if (!master.inRing && master.offlineCause === undefined) return;
      for (const [timer, settle] of joining) {
        timer.cancel();
        settle(master.offlineCause);
      }
      joining.clear();
    };
    const master: FdlMaster = new FdlMaster({
      phy: context.attach(),
      clock,
      address,
      parameters,
      onEvent: ({ type, ...event }) => {
        if (type === "left") pollList.forget();
        context.emit(type, event);
        endJoining();
      },
      onLink: (up, cause) => {
        context.emit("link", { up, cause });
        endJoining();
      },
    });
    const pollList = new PollList(
      () => clock.now(),
      (result) => {
        if (context.congested) return false;
        context.emit("poll", result);
        return true;
      },
    );
    master.addPollSource(pollList);
    return {
      api: {
        ...serveSaps(master.responder, context, echo),
        request: (call, settle) =>
          master.request({
            ...call,
            done: (outcome) => settle(outcome.status === "not-sent" ? outcome.error : plainResult(outcome)),
          }),
        joined: (timeoutUs, settle) => {
          const timer = clock.timer(() => {
            joining.delete(timer);
            settle(master.whyNoToken());
          });
          timer.at(clock.now() + timeoutUs);
          joining.set(timer, settle);
          endJoining();
        },
        setPollList: (entries, settle) => {
          if (entries.length > MAX_POLL_ENTRIES) {
            throw new ProfibusError("limit-exceeded", `a poll list holds ${MAX_POLL_ENTRIES} entries at most`);
          }
          for (const entry of entries) checkCall({ ...entry, service: "srd" }, address);
          pollList.set(entries);
          settle();
        },
        pollResults: (_, settle) => settle(pollList.results),
        status: (_, settle) => settle({ state: master.state, inRing: master.inRing, masters: master.masters }),
        counters: (_, settle) => settle({ ...master.counters, ...master.responder.counters }),
      },
      stop(done) {
        master.leave(done);
        endJoining();
      },
    };
  },
};
