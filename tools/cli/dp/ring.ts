import type { DpMasterHandle } from "../../../src/dp/master-handle.js";
import { ProfibusError } from "../../../src/errors.js";
import { note } from "../output.js";

/** Says once that replies come too late, and rejects if the master's address turns out to be taken. */
export function watchRing(master: DpMasterHandle): Promise<never> {
  // Until it has joined, a reply to its address is meant for another master.
  let hint: "early" | "due" | "given" = "early";
  return new Promise((_, reject) =>
    master.on("bus", (event) => {
      if (event.type === "duplicate-address") {
        const message = `another master has address ${master.address}: choose a free one with --address`;
        reject(new ProfibusError("duplicate-address", message));
      } else if (event.type === "joined" && hint === "early") {
        hint = "due";
      } else if (event.type === "late-reply" && hint === "due") {
        hint = "given";
        note("warning: a reply came too late and was discarded: use a longer --slot");
      }
    }),
  );
}
