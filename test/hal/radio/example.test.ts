import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { startProcess } from "../../support/cli.js";

test("the example exchanges data over a lossy link on real sockets, and ends by itself", async () => {
  const example = fileURLToPath(new URL("../../../examples/radio-link.mjs", import.meta.url));
  const { code, stdout } = await startProcess(process.execPath, [example]).exited;
  expect(code).toBe(0);
  // Each reply is its own request's. A first request is not retried, so a few may be lost.
  expect(stdout.match(/^request (\d+): ok, reply \[\1\]/gm).length).toBeGreaterThan(5);
  expect(stdout).not.toMatch(/^request (\d+): ok, reply \[(?!\1\])/m);
});
