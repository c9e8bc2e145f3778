import type { DpMasterHandle } from "../../../src/dp/master-handle.js";
import { ProfibusError } from "../../../src/errors.js";
import { formatTime } from "../../../src/text/units.js";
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

/** Resolves once it is in the ring, and otherwise says why it is not. */
export async function untilJoined(master: DpMasterHandle, waitUs: number): Promise<void> {
  const event = await master
    .next("bus", {
      where: (event) => event.type === "joined" || (event.type === "link" && !event.up),
      timeout: `${waitUs}us`,
    })
    .catch(() => {
      const remedy = "check --baud, and that the other masters poll this --address (it must not be above their HSA)";
      throw new ProfibusError(
        "timeout",
        `master ${master.address} got no token within ${formatTime(waitUs)}: ${remedy}`,
      );
    });
  if (event.type === "link") throw new ProfibusError("link-down", `the port is down: ${event.cause}`);
}
