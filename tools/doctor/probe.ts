import type { ProfibusError } from "../../src/errors.js";
import { FdlMaster } from "../../src/fdl/master.js";
import type { BusParameters } from "../../src/fdl/parameters.js";
import type { AnyProgram, Method, Program } from "../../src/host/program.js";
import type { Phy } from "../../src/phl/phy.js";

export interface ProbeConfig {
  readonly address: number;
  readonly parameters: BusParameters;
  /** In place of TTO, on a bus that has been heard to be silent. */
  readonly tokenTimeoutUs: number | undefined;
  readonly patienceUs: number;
}

/** One answered request. Times run from the write of its first byte. */
export interface Sample {
  readonly firstByteUs: number;
  readonly lastByteUs: number;
}

interface ProbeApi {
  /** Asks this station for its FDL status, which every station answers and which changes nothing in it. */
  ask: Method<number, Sample | undefined>;
}

/** A master that times its cycles at the Phy, where the application's delays cannot reach. */
export const probeProgram: Program<ProbeConfig, ProbeApi, Record<never, never>> = {
  name: "doctor-probe",
  start(context, { patienceUs, ...options }) {
    const { clock } = context;
    const port = context.attach();
    let sentUs = 0;
    let heardUs = 0;
    const phy: Phy = {
      medium: port.medium,
      send: (bytes) => {
        sentUs = clock.now();
        port.send(bytes);
      },
      listen: (listener) =>
        port.listen({
          onActivity: () => {
            heardUs = clock.now();
            listener.onActivity();
          },
          onFrame: (frame) => listener.onFrame(frame),
          onBroken: (reason, bytes) => listener.onBroken(reason, bytes),
          onSent: (heardback) => listener.onSent(heardback),
          onLink: (up, cause) => listener.onLink(up, cause),
        }),
    };
    const master = new FdlMaster({ ...options, phy, clock });
    const ask = (to: number, settle: (sample: Sample | undefined | ProfibusError) => void): void =>
      master.request({
        service: "status",
        priority: "high",
        to,
        timeoutUs: patienceUs,
        done: (outcome) => {
          if (outcome.status === "not-sent") settle(outcome.error);
          else if (outcome.status === "no-reply") settle(undefined);
          else settle({ firstByteUs: heardUs - sentUs, lastByteUs: clock.now() - sentUs });
        },
      });
    return { api: { ask }, stop: (done) => master.leave(done) };
  },
};

export const PROGRAMS: readonly AnyProgram[] = [probeProgram];
