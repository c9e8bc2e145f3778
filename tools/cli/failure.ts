import { type ErrorCode, messageOf, ProfibusError } from "../../src/errors.js";
import { printable } from "./printable.js";

/** Exit 1: the call was right, and the bus or the network said no. */
const BUS_SAYS_NO: readonly ErrorCode[] = [
  "link-down",
  "offline",
  "duplicate-address",
  "queue-full",
  "timeout",
  "no-reply",
  "refused",
  "invalid-reply",
  "closed",
  "internal",
];

function fail(error: unknown): void {
  process.stderr.write(`error: ${printable(messageOf(error))}\n`);
  if (process.env.DEBUG?.includes("profibus") && error instanceof Error) process.stderr.write(`${error.stack}\n`);
  process.exitCode = error instanceof ProfibusError && !BUS_SAYS_NO.includes(error.code) ? 2 : 1;
}

/** Runs a command, and turns whatever goes wrong into one line and an exit code. */
export function runCommand(command: () => Promise<void>): void {
  // A reader such as `head` may leave early. A command that runs stations listens too, to stop them in good order.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") fail(error);
    if (process.stdout.listenerCount("error") === 1) process.exit();
  });
  process.on("uncaughtException", (error) => {
    fail(error);
    process.exit();
  });
  command().catch(fail);
}
