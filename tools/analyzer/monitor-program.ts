import type { AnyProgram, Program } from "../../src/host/program.js";
import type { BrokenReason } from "../../src/phl/received.js";

export interface Heard {
  readonly timeUs: number;
  readonly bytes: Uint8Array;
  readonly broken: BrokenReason | undefined;
}

interface MonitorEvents {
  heard: readonly Heard[];
  link: { readonly up: boolean; readonly cause: string };
}

/** Frames reach the application in batches, to wake it less often. */
const BATCH_US = 10_000;

/** Reports what a port hears. It has no way to send. */
export const MONITOR: Program<undefined, Record<never, never>, MonitorEvents> = {
  name: "monitor",
  start({ clock, attach, emit }) {
    const batch: Heard[] = [];
    const flush = (): void => emit("heard", batch.splice(0));
    const timer = clock.timer(flush);
    const add = (bytes: Uint8Array, broken?: BrokenReason): void => {
      if (batch.push({ timeUs: clock.now(), bytes, broken }) === 1) timer.at(clock.now() + BATCH_US);
    };
    attach().listen({
      onActivity: () => {},
      onFrame: (frame) => add(frame.bytes),
      onBroken: (reason, bytes) => add(bytes, reason),
      onSent: () => {},
      onLink: (up, cause) => emit("link", { up, cause }),
    });
    return {
      api: {},
      stop: (done) => {
        timer.cancel();
        flush();
        done();
      },
    };
  },
};

export const PROGRAMS: readonly AnyProgram[] = [MONITOR];
