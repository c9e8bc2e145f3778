// Runs the benches one after another, each in a process of its own. Arguments choose among them by name.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";

const NOT_BENCHES = ["run", "support"];
const known = readdirSync(new URL(".", import.meta.url))
  .flatMap((file) => /^(.+)\.mjs$/.exec(file)?.[1] ?? [])
  .filter((name) => !NOT_BENCHES.includes(name));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = chosen.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`no bench is named ${unknown}: choose from ${known.join(", ")}`);
  process.exit(2);
}

console.log(`Node ${process.versions.node} on ${process.platform}, ${cpus().length} × ${cpus()[0]?.model}`);
for (const name of chosen) {
  console.log(`\n${name}`);
  const script = fileURLToPath(new URL(`${name}.mjs`, import.meta.url));
  if (spawnSync(process.execPath, [script], { stdio: "inherit" }).status !== 0) process.exitCode = 1;
}
