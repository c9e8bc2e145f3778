// Runs a DP master and its slaves across live repeaters and live bridges, under loss, noise, unplugged ports and killed
// daemons. It fails on a wrong byte, a request executed twice, a link that does not recover, or growth. Linux only.
import { randomInt } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command, Option } from "commander";
import { seededRandom } from "#dist/src/random.js";
import { parseTime } from "#dist/src/text/units.js";
import { named } from "#dist/tools/cli/arguments.js";
import { table } from "#dist/tools/cli/output.js";
import { LINKS, Rig } from "./soak/rig.mjs";

/** A killed daemon starts afresh, so the kills end here, and growth is measured over what follows. */
const KILLS_UNTIL = 0.4;
const WINDOWS = { before: [0.45, 0.6], after: [0.85, 1] };
/** In a shorter run the compiler's warming up would count as growth. */
const SHORTEST_MEMORY_RUN_MS = 300_000;
const MEMORY_ALLOWANCE_MB = 10;
const RECOVERY_MS = 60_000;

const options = new Command("soak")
  .option("--duration <time>", "how long to run", named("--duration", parseTime), 600e6)
  .addOption(new Option("--link <kinds...>", "which links to run, side by side").choices(LINKS).default(LINKS))
  .option("--seed <number>", "for the faults, the noise and the loss", Number, randomInt(2 ** 31))
  .parse()
  .opts();
const durationMs = options.duration / 1000;
const folder = mkdtempSync(join(tmpdir(), "profibus-soak-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

/** The least of a window, since garbage comes and goes. */
function lowest(samples, name, key, [from, to]) {
  const within = samples.filter(({ share }) => share >= from && share <= to);
  return Math.min(...within.map(({ usage }) => usage[name]?.[key] ?? Number.POSITIVE_INFINITY));
}

function judgeGrowth(rig, samples) {
  return Object.keys(rig.usage()).map((name) => {
    const change = (key) => [WINDOWS.before, WINDOWS.after].map((window) => lowest(samples, name, key, window));
    const [memory, descriptors] = [change("megabytes"), change("descriptors")];
    if (durationMs >= SHORTEST_MEMORY_RUN_MS && memory[1] > memory[0] + MEMORY_ALLOWANCE_MB) {
      rig.failures.push(`${name} grew from ${memory.join(" to ")} MB`);
    }
    if (descriptors[1] > descriptors[0]) rig.failures.push(`${name} grew from ${descriptors.join(" to ")} descriptors`);
    const shown = (pair) => (pair.every(Number.isFinite) ? pair.join(" → ") : "not measured");
    return [rig.link, name, shown(memory), shown(descriptors)];
  });
}

async function soak(link) {
  const random = seededRandom(options.seed, link);
  const rig = await Rig.start(link, folder, options.seed);
  await rig.flowing("after the start", RECOVERY_MS);
  const startMs = performance.now();
  const share = () => (performance.now() - startMs) / durationMs;
  const samples = [];
  // Descriptors are counted only while every port is plugged in.
  const rest = async (ms) => {
    for (const endMs = performance.now() + ms; performance.now() < endMs && share() < 1; await sleep(250)) {
      samples.push({ share: share(), usage: rig.usage() });
    }
  };
  const faults = { kill: 0, unplug: 0 };
  while (share() < 1 && rig.failures.length === 0) {
    await rest(durationMs / 100 + random() * 5000);
    if (share() >= WINDOWS.after[0]) continue;
    const fault = share() < KILLS_UNTIL && faults.kill <= faults.unplug ? "kill" : "unplug";
    const side = random() < 0.5 ? "near" : "far";
    faults[fault]++;
    await rig[fault](side, random() * 3000);
    const recoveryMs = await rig.flowing(`after "${fault} ${side}"`, RECOVERY_MS);
    console.error(`${link}: ${fault} ${side}, flowing again after ${(recoveryMs / 1000).toFixed(1)} s`);
  }
  const growth = judgeGrowth(rig, samples);
  const { outputs, inputs, records } = rig.totals;
  await rig.stop();
  return { failures: rig.failures, growth, row: [link, outputs, inputs, records, faults.kill, faults.unplug] };
}

console.error(`--seed ${options.seed}`);
const results = await Promise.all(options.link.map(soak));
const rows = results.map(({ row }) => row.map(String));
console.log(table(["link", "outputs", "inputs", "records", "kills", "unplugs"], rows));
const growth = results.flatMap((result) => result.growth);
console.log(`\n${table(["link", "process", "memory, MB", "descriptors"], growth)}\n`);
if (durationMs < SHORTEST_MEMORY_RUN_MS) console.log("Memory is judged only in runs of five minutes or more.");
const failures = results.flatMap((result) => result.failures.map((failure) => `${result.row[0]}: ${failure}`));
console.log(failures.length === 0 ? "The soak passed." : `The soak FAILED:\n${failures.slice(0, 20).join("\n")}`);
process.exit(failures.length === 0 ? 0 : 1);
