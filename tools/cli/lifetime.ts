import type { Command } from "commander";
import { parseTime } from "../../src/text/units.js";
import { named } from "./arguments.js";

/** Node's timers overflow beyond this many milliseconds. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface LifetimeOptions {
  /** In microseconds. */
  readonly duration?: number;
  readonly json?: boolean;
}

/** Adds the options that every long-running command has. */
export function addLifetimeOptions(command: Command): Command {
  return command
    .option("--duration <time>", "stop after this long, such as 30s", named("--duration", parseTime))
    .option("--json", "print one JSON object per line");
}

/**
 * Resolves when the duration is over, on SIGINT or SIGTERM, or when standard output closes; rejects when `failure`
 * does. Call it before announcing readiness, so that no signal is missed. A second signal ends the process at once.
 */
export function untilStopped(durationUs: number | undefined, failure?: Promise<unknown>): Promise<void> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const release = (): void => {
      clearTimeout(timer);
      process.off("SIGINT", stop).off("SIGTERM", stop);
    };
    const stop = (): void => {
      release();
      resolve();
    };
    const wait = (ms: number): void => {
      timer = ms > LONGEST_TIMER_MS ? setTimeout(wait, LONGEST_TIMER_MS, ms - LONGEST_TIMER_MS) : setTimeout(stop, ms);
    };
    wait((durationUs ?? Number.POSITIVE_INFINITY) / 1000);
    process.on("SIGINT", stop).on("SIGTERM", stop);
    process.stdout.on("error", stop);
    failure?.then(stop, (error: unknown) => {
      release();
      reject(error);
    });
  });
}
