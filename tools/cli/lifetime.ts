import { closeSync, openSync } from "node:fs";
import { devNull } from "node:os";
import { isatty } from "node:tty";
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

/** A terminal that closes, as when an ssh session is lost, must not end the process while it still drives outputs. */
function stopOnHangUp(): void {
  const terminals = [0, 1, 2].filter((descriptor) => isatty(descriptor));
  process.on("SIGHUP", () => process.emit("SIGTERM"));
  process.stderr.on("error", () => {});
  process.once("exit", () => {
    // Node aborts if it cannot restore a terminal's settings, so the null device takes each lost one's number.
    for (const descriptor of terminals.filter((each) => !isatty(each))) {
      closeSync(descriptor);
      openSync(devNull, "r+");
    }
  });
}

/**
 * Resolves when the duration is over, on SIGINT, SIGTERM or SIGHUP, or when standard output closes; rejects when
 * `failure` does. Call it before announcing readiness, so that no signal is missed. A second SIGINT or SIGTERM ends the
 * process at once.
 */
export function untilStopped(durationUs: number | undefined, failure?: Promise<unknown>): Promise<void> {
  stopOnHangUp();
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
