// Runs every *.fuzz.test.ts for longer, on a new seed. FUZZ_SEED repeats a run, FUZZ_FACTOR sets its length, and
// arguments choose files by name.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { readdirSync } from "node:fs";

const { FUZZ_SEED = String(randomInt(2 ** 31)), FUZZ_FACTOR = "50" } = process.env;
const wanted = process.argv.slice(2);
const files = readdirSync("test", { recursive: true })
  .filter((file) => file.endsWith(".fuzz.test.ts"))
  .filter((file) => wanted.length === 0 || wanted.some((word) => file.includes(word)));
if (files.length === 0) {
  console.error(`no fuzz test has ${wanted.join(" or ")} in its name`);
  process.exit(2);
}
console.log(`FUZZ_SEED=${FUZZ_SEED} FUZZ_FACTOR=${FUZZ_FACTOR}`);
const { status } = spawnSync(
  process.execPath,
  ["node_modules/vitest/vitest.mjs", "run", "--project=unit", "--testTimeout=0", ...files],
  { stdio: "inherit", env: { ...process.env, FUZZ_SEED, FUZZ_FACTOR } },
);
process.exit(status ?? 1);
