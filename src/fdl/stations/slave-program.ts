import type { Method, Program } from "../../host/program.js";
import type { Counters } from "../../phl/port.js";
import { FdlSlave } from "../slave.js";
import { type ResponderEvents, type SapApi, serveSaps } from "./saps.js";

export interface SlaveConfig {
  readonly address: number;
  readonly minResponseBits: number;
  readonly echo: boolean;
}

export interface SlaveApi extends SapApi {
  counters: Method<undefined, Counters>;
}

export const slaveProgram: Program<SlaveConfig, SlaveApi, ResponderEvents> = {
  name: "fdl-slave",
  start(context, { address, minResponseBits, echo }) {
    const slave = new FdlSlave({
      phy: context.attach(),
      clock: context.clock,
      address,
      minResponseBits,
      onLink: (up, cause) => context.emit("link", { up, cause }),
    });
    return {
      api: {
        ...serveSaps(slave.responder, context, echo),
        counters: (_, settle) => settle({ ...slave.responder.counters }),
      },
      stop(done) {
        slave.stop();
        done();
      },
    };
  },
};
