// Plans networks of 126 stations, 30 domains and 1,000 streams, as a library call and as a whole command.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { parseNetwork, plan } from "#dist/src/planning/index.js";
import { seededRandom } from "#dist/src/random.js";
import { percentile, report } from "./support.mjs";

const CLI = fileURLToPath(new URL("../dist/tools/cli/main.js", import.meta.url));
const [STATIONS, DOMAINS, STREAMS, MASTERS] = [126, 30, 1000, 32];
const named = (prefix, count, make) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`${prefix}${index}`, make(index)]));

/** Odd domains are cells with a base station. Each mobile station roams through five of them. */
function network(parentOf, mobiles) {
  const random = seededRandom(1);
  const pick = (count) => Math.floor(random() * count);
  const station = (index) => {
    const common = { role: index < MASTERS ? "master" : "slave", address: index };
    if (index % 6 !== 1 || index > 6 * mobiles) return { ...common, domain: `D${(index * 7) % DOMAINS}` };
    const roams = Array.from({ length: 5 }, (_, cell) => `D${(index + 2 * cell) % DOMAINS}`);
    return { ...common, domain: roams[0], roams };
  };
  const stream = () => {
    const from = pick(MASTERS);
    const to = (from + 1 + pick(STATIONS - 1)) % STATIONS;
    return { from: `S${from}`, to: `S${to}`, request: 6 + pick(250), response: 6 + pick(250), period: "1h" };
  };
  const source = {
    version: 1,
    media: {
      fast: { kind: "rs485", baud: "1.5M" },
      slow: { kind: "rs485", baud: "500k" },
      dsss: { kind: "radio", baud: "2M", headBits: 200, lengthKnownBits: 150 },
    },
    timing: { turnaround: { min: "10us", max: "50us" }, minIdle: "100bit", relayDelay: "25us" },
    domains: named("D", DOMAINS, (d) =>
      d % 2 ? { medium: "dsss", base: `R${d - 1}` } : { medium: d % 4 ? "slow" : "fast" },
    ),
    repeaters: named("R", DOMAINS - 1, (index) => ({ between: [`D${parentOf(index + 1, pick)}`, `D${index + 1}`] })),
    stations: named("S", STATIONS, station),
    mobility: { master: "S0", period: "1s", beacon: "100us", beaconGap: "25us", channelSwitch: "100us" },
    streams: named("T", STREAMS, stream),
  };
  return stringify(source);
}

function medianMs(work) {
  const samples = Array.from({ length: 3 }, () => {
    const start = performance.now();
    work();
    return performance.now() - start;
  });
  return percentile(samples, 0.5);
}

const folder = mkdtempSync(join(tmpdir(), "profibus-bench-"));
const shapes = {
  "a tree with 20 mobile stations": network((domain, pick) => pick(domain), 20),
  "a chain of 30 domains": network((domain) => domain - 1, 0),
};
const rows = Object.entries(shapes).flatMap(([shape, text]) => {
  const file = join(folder, "network.yaml");
  writeFileSync(file, text);
  const command = () => {
    const { status, stderr } = spawnSync(process.execPath, [CLI, "plan", file, "--json"], { maxBuffer: 1e8 });
    if (status !== 0) throw new Error(`plan exited with ${status}: ${stderr}`);
  };
  return [
    [`parse and plan ${shape}`, medianMs(() => plan(parseNetwork(text)))],
    ["  the same as a command, from start to exit", medianMs(command)],
  ].map(([measure, ms]) => ({ measure, value: `${ms.toFixed(0)} ms`, target: "under 1000 ms", met: ms < 1000 }));
});
rmSync(folder, { recursive: true });
report(rows);
