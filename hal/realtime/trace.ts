import { writeSync } from "node:fs";
import { createRequire } from "node:module";
import { format } from "node:util";
import type Debug from "debug";
import type { Clock } from "../../src/phl/clock.js";
import type { Phy } from "../../src/phl/phy.js";
import { toHex } from "../../src/text/hex.js";

/** A `debug` logger for `profibus:NAME`. It writes at once: a worker's own stderr waits for both event loops. */
function tracer(name: string): Debug.Debugger {
  const debug = (createRequire(import.meta.url)("debug") as typeof Debug)(`profibus:${name}`);
  debug.log = (...parts: unknown[]) => {
    try {
      writeSync(2, `${format(...parts)}\n`);
    } catch {
      // A full or closed pipe costs a line of the trace, and not the bus.
    }
  };
  return debug;
}

/** Traces everything that passes a Phy under `profibus:NAME`. Gives the Phy itself unless DEBUG asks for that. */
export function traced(phy: Phy, clock: Clock, name: string): Phy {
  const debug = tracer(name);
  if (!debug.enabled) return phy;
  const startUs = clock.now();
  const trace = (text: string): void => debug("%s %s", `${(clock.now() - startUs).toFixed(0)}us`, text);
  return {
    medium: phy.medium,
    send: (bytes) => {
      phy.send(bytes);
      trace(`> ${toHex(bytes, " ")}`);
    },
    listen: (listener) =>
      phy.listen({
        onActivity: () => listener.onActivity(),
        onFrame: (frame) => {
          trace(`< ${toHex(frame.bytes, " ")}`);
          listener.onFrame(frame);
        },
        onBroken: (reason, bytes) => {
          trace(`! ${toHex(bytes, " ")} (${reason})`);
          listener.onBroken(reason, bytes);
        },
        onSent: (heardback) => {
          if (heardback === "different") trace("! our frame was heard back different");
          listener.onSent(heardback);
        },
        onLink: (up, cause) => {
          trace(`link ${up ? "up" : "down"}: ${cause}`);
          listener.onLink(up, cause);
        },
      }),
  };
}
