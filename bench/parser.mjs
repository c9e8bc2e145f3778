// Parsing a capture beside the peers, the start of `profibus decode`, and the analyser's memory on a large capture.
import { execFileSync, spawnSync } from "node:child_process";
import { appendFileSync, existsSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { encodeFrame, encodeToken } from "#dist/src/fdl/encode.js";
import { FrameParser } from "#dist/src/fdl/parser.js";
import { PcapWriter } from "#dist/tools/analyzer/pcap-writer.js";
import { peerCommand } from "../test/interop/support/install.mjs";
import { percentile, report } from "./support.mjs";

const CLI = fileURLToPath(new URL("../dist/tools/cli/main.js", import.meta.url));
const SECONDS = 2;
const STARTS = 41;
const LARGE_MB = Number(process.env.BENCH_CAPTURE_MB ?? 1000);

/** One token visit of a DP master with eight slaves of 4 to 32 bytes each way. */
function visit(index) {
  const exchanges = Array.from({ length: 8 }, (_, slave) => {
    const data = Uint8Array.from({ length: 4 * (slave + 1) }, (_, at) => index + at);
    return [
      encodeFrame({ da: 10 + slave, sa: 2, fc: index % 2 ? 0x7d : 0x5d, data }),
      encodeFrame({ da: 2, sa: 10 + slave, fc: 0x08, data }),
    ];
  });
  return [...exchanges.flat(), encodeFrame({ da: 20 + (index % 100), sa: 2, fc: 0x49 }), encodeToken(2, 2)];
}

function ourRate(file) {
  const bytes = readFileSync(file);
  let count = 0;
  let addresses = 0;
  const parser = new FrameParser({
    onFrame(frame) {
      count++;
      addresses |= frame.da;
    },
    onBroken: (reason) => {
      throw new Error(`the capture has a broken frame: ${reason}`);
    },
  });
  const start = performance.now();
  while (performance.now() - start < SECONDS * 1000) parser.push(bytes);
  if (addresses === 0) throw new Error("no frame was parsed");
  return count / (performance.now() - start) / 1000;
}

async function parsing(name, file) {
  const ours = ourRate(file);
  const millions = (rate) => `${rate.toFixed(2)} million frames/s`;
  const rows = [{ measure: `parsing ${name}`, value: millions(ours), target: "10 million frames/s", met: ours >= 10 }];
  for (const peer of ["pyprofibus", "profirust"]) {
    const output = execFileSync(...(await peerCommand(peer, "parse", { file, seconds: SECONDS })), {
      encoding: "utf8",
    });
    const { count, seconds } = JSON.parse(output.trimEnd().split("\n").at(-1));
    rows.push({ measure: `  ${peer}`, value: millions(count / seconds / 1e6) });
  }
  return rows;
}

function starting(folder) {
  const [empty, frame] = [join(folder, "empty.js"), join(folder, "frame.txt")];
  writeFileSync(empty, "");
  writeFileSync(frame, "10 08 02 49 53 16\n");
  const calls = [[empty], [CLI, "decode", frame, "--json"], [CLI, "decode", frame]];
  const times = calls.map(() => []);
  for (let round = 0; round < STARTS; round++) {
    for (const [index, args] of calls.entries()) {
      const start = performance.now();
      // Settings such as NODE_EXTRA_CA_CERTS slow every start down, and would flatter the ratio.
      execFileSync(process.execPath, args, { env: {} });
      times[index].push(performance.now() - start);
    }
  }
  const [bare, ...ours] = times.map((samples) => percentile(samples, 0.5));
  return ["decode --json", "decode"].map((name, index) => ({
    measure: `start of ${name}, median`,
    value: `${ours[index].toFixed(0)} ms, ${(ours[index] / bare).toFixed(2)} times bare node`,
    target: "under 2 times",
    met: ours[index] < 2 * bare,
  }));
}

function memory(folder, frames) {
  const file = join(folder, "large.pcap");
  const writer = new PcapWriter(file);
  for (const [index, frame] of frames.entries()) writer.write(index * 200, frame);
  writer.close();
  const records = readFileSync(file).subarray(24);
  while (statSync(file).size < LARGE_MB * 1e6) appendFileSync(file, records);
  const probe = join(folder, "peak.cjs");
  writeFileSync(probe, 'process.on("exit", () => console.error(process.resourceUsage().maxRSS));');
  const start = performance.now();
  const { stdout, stderr } = spawnSync(process.execPath, ["-r", probe, CLI, "sniff", file, "--summary", "--json"]);
  const seconds = (performance.now() - start) / 1000;
  const peakMb = (Number(stderr) * 1024) / 1e6;
  const millions = (JSON.parse(stdout).frames / 1e6).toFixed(1);
  return {
    measure: `sniff --summary on ${LARGE_MB} MB of pcap`,
    value: `${peakMb.toFixed(0)} MB at most; ${millions} million frames in ${seconds.toFixed(0)} s`,
    target: "under 200 MB",
    met: peakMb < 200,
  };
}

const folder = mkdtempSync(join(tmpdir(), "profibus-"));
try {
  const frames = Array.from({ length: 200 }, (_, index) => visit(index)).flat();
  const made = join(folder, "made.bin");
  writeFileSync(made, Buffer.concat(frames));
  const real = join(process.env.PROFIBUS_CORPUS ?? folder, "captures/siemens-master.bin");
  report([
    ...(await parsing("made-up DP traffic", made)),
    ...(existsSync(real) ? await parsing("a Siemens master's capture", real) : []),
    ...starting(folder),
    memory(folder, frames),
  ]);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
