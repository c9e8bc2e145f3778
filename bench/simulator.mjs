// The simulator's speed and memory on the two study networks. Each run is a process of its own.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { readNetwork } from "#dist/hal/network-file.js";
import { simulate } from "#dist/tools/simulator/simulate.js";
import { percentile, report } from "./support.mjs";

const RUNS = 7;

/** The median speed of several runs, as a multiple of real time, and the process's peak memory. */
function measure(name, seconds, runs) {
  const network = readNetwork(fileURLToPath(new URL(`../examples/networks/${name}.yaml`, import.meta.url)));
  const speeds = Array.from({ length: runs }, (_, seed) => {
    const startMs = performance.now();
    simulate(network, { durationUs: seconds * 1e6, seed });
    return (seconds * 1e3) / (performance.now() - startMs);
  });
  return { first: speeds[0], median: percentile(speeds, 0.5), megabytes: process.resourceUsage().maxRSS / 1024 };
}

function inOwnProcess(...args) {
  return JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), JSON.stringify(args)]));
}

function rowsOf(name, target) {
  const short = inOwnProcess(name, 120, RUNS);
  const long = inOwnProcess(name, 1200, 1);
  const speed = (times) => `${times.toFixed(0)} times real time`;
  const held = (times) => ({ value: speed(times), target: speed(target), met: times >= target });
  const memory = ({ megabytes }) => ({ value: `${megabytes.toFixed(0)} MB`, target: "200 MB", met: megabytes < 200 });
  return [
    { measure: `${name}, 120 s, median of ${RUNS} runs`, ...held(short.median) },
    { measure: `${name}, 120 s, the first of them, with JIT compilation`, value: speed(short.first) },
    { measure: `${name}, one run of 1,200 s`, ...held(long.first) },
    { measure: `${name}, peak memory at 120 s`, ...memory(short) },
    { measure: `${name}, peak memory at 1,200 s`, ...memory(long) },
  ];
}

if (process.argv[2] === undefined) report([...rowsOf("repeater-study", 300), ...rowsOf("bridge-study", 30)]);
else console.log(JSON.stringify(measure(...JSON.parse(process.argv[2]))));
