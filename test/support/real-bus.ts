import { onTestFinished } from "vitest";
import { openBusFrom } from "#dist/hal/realtime/open-bus.js";
import { ENTRY } from "./phy-program.mjs";

/** Both ways to run a real port, for `describe.each`. */
export const PATHS = [
  { path: "bus-thread", portable: false },
  { path: "portable", portable: true },
];

/** Opens a real bus that can run `barePhy`, collects its `warnings`, and closes it when the test ends. */
export async function testBus(options) {
  const bus = await openBusFrom({ baud: 187_500, entry: ENTRY, ...options });
  onTestFinished(() => bus.close());
  const warnings = [];
  bus.on("warning", ({ message }) => warnings.push(message));
  return Object.assign(bus, { warnings });
}
