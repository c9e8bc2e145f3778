import { setImmediate } from "node:timers";
import { messageOf, ProfibusError } from "../../src/errors.js";
import type { HostClient } from "../../src/host/client.js";
import { localHost } from "../../src/host/local.js";
import type { Port } from "../../src/phl/port.js";
import type { VirtualClock } from "./clock.js";

/** After this many timers the event loop gets a turn, so that signals and a test's timeout still work. */
const TIMERS_PER_TURN = 20_000;

/**
 * A host in virtual time. Time runs while the application waits for an answer, and stops at each message until the
 * application's promises have run: its reactions take no time, so a run does not depend on the computer's speed.
 */
export function virtualHost(clock: VirtualClock, ports: ReadonlyMap<string, Port>): HostClient {
  let scheduled = false;
  const resume = (): void => {
    if (scheduled) return;
    scheduled = true;
    setImmediate(run);
  };
  const run = (): void => {
    scheduled = false;
    if (client.pending === 0) return;
    try {
      for (let fired = 0; fired < TIMERS_PER_TURN; fired++) if (scheduled || !clock.step()) return;
      resume();
    } catch (error) {
      const failure = new ProfibusError("internal", `the simulated bus has stopped: ${messageOf(error)}`);
      failure.cause = error;
      client.fail(failure);
    }
  };
  const client = localHost({ clock, ports, onMessage: resume });
  return client;
}
