import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { binned } from "../../../tools/report/charts.js";
import { Recorder } from "../../../tools/simulator/histogram.js";
import { csvOf } from "../../../tools/study/csv.js";
import { RunSamples, studentQuantile } from "../../../tools/study/interval.js";
import { checkOutputs } from "../../../tools/study/present.js";
import { mergeShards } from "../../../tools/study/shards.js";
import { readStudyFile } from "../../../tools/study/study-file.js";
import { comparisonTables } from "../../../tools/study/tables.js";
import { examplePath, SMALL } from "../../src/network/support.js";
import { eventually, runCli, scratch, startCli } from "../../support/cli.js";

const STUDY = fileURLToPath(new URL("../../../examples/studies/repeaters-and-bridges.yaml", import.meta.url));
const simulate = (...args) => runCli(["simulate", ...args]);

test("the result depends on the seed alone, not on threads or shards", async () => {
  const folder = scratch();
  const study = [examplePath("repeater-study"), "--duration", "400ms", "--runs", "3", "--json"];
  const [alone, pooled, reseeded, ...shards] = await Promise.all([
    simulate(...study, "--jobs", "1"),
    simulate(...study, "--jobs", "2"),
    simulate(...study, "--jobs", "1", "--seed", "2"),
    simulate(...study, "--jobs", "1", "--shard", "2/2"),
    simulate(...study, "--jobs", "1", "--shard", "1/2"),
  ]);
  const files = shards.map((_, index) => join(folder, `${index}.json`));
  for (const [index, { stdout }] of shards.entries()) writeFileSync(files[index], stdout);
  expect(pooled.stdout).toBe(alone.stdout);
  expect(pooled.stderr).toContain("3/3 runs");
  expect((await simulate("--merge", ...files, "--json")).stdout).toBe(alone.stdout);

  const result = JSON.parse(alone.stdout);
  expect(JSON.parse(reseeded.stdout).streams).not.toEqual(result.streams);
  expect(result).toMatchObject({
    simulatedS: 1.2,
    runs: 3,
    retries: 0,
    collisions: 0,
    tokenLosses: 0,
    mobility: { failed: 0 },
  });
  const { count, minUs, meanUs, p99Us, maxUs, boundUs, ci95 } = result.streams["M1-S1"];
  expect(count).toBe(30);
  for (const rising of [
    [minUs, meanUs, p99Us, maxUs, boundUs],
    [ci95.meanUs[0], meanUs, ci95.meanUs[1]],
  ]) {
    expect(rising).toEqual(rising.toSorted((a, b) => a - b));
  }

  expect(() => mergeShards([files[0]])).toThrow("1 of 2 shards are missing: add 1/2");
  expect(() => mergeShards([files[0], files[0]])).toThrow("name each once");
  writeFileSync(files[1], shards[1].stdout.replace('"seed":1', '"seed":5'));
  expect(() => mergeShards(files)).toThrow("not of the same study");
  writeFileSync(files[1], shards[1].stdout.slice(0, 5000));
  expect(() => mergeShards(files)).toThrow("run that shard again");
}, 120_000);

test("a table, a CSV file and a capture of one run", async () => {
  const folder = scratch();
  const [file, csv, pcap] = ["n.yaml", "out.csv", "out.pcap"].map((name) => join(folder, name));
  writeFileSync(file, SMALL.replace("X:", `'=SUM(1,"2")':`).replace("period: 1s", "period: 20ms"));
  const { code, stdout } = await simulate(file, "--duration", "100ms", "--csv", csv, "--pcap", pcap);
  expect(code).toBe(0);
  expect(stdout).toMatch(/Bound\n=SUM\(1,"2"\) +5 +0 /);
  expect(stdout).toMatch(/Deepest queue.*\nR1 /);
  expect(readFileSync(csv, "utf8")).toMatch(/^stream,count,missed,.*\n"'=SUM\(1,""2""\)",5,0,0,[\d.]+,/);

  const bytes = readFileSync(pcap);
  const frames = [];
  for (let at = 24; at < bytes.length; at += 16 + bytes.readUInt32LE(at + 8)) {
    frames.push(decodeFrame(bytes.subarray(at + 16, at + 16 + bytes.readUInt32LE(at + 8))));
  }
  // Each request and reply once, without the repeaters' copies.
  expect(frames.filter(({ da, sa }) => da === 10 || sa === 10).map(({ length }) => length)).toEqual(
    Array(5).fill([10, 20]).flat(),
  );
});

describe("a signal", () => {
  /** The capture's file appears when the first run starts. */
  async function interrupted(signal, ...args) {
    const pcap = join(scratch(), "out.pcap");
    const running = startCli(["simulate", examplePath("repeater-study"), "--duration", "20h", "--pcap", pcap, ...args]);
    await eventually(() => expect(existsSync(pcap)).toBe(true));
    return running.stop(signal);
  }

  test.each([
    ["SIGINT", "1"],
    ["SIGTERM", "2"],
  ])("%s with %s jobs gives the result so far", async (signal, jobs) => {
    const { code, stdout, stderr } = await interrupted(signal, "--runs", "3", "--jobs", jobs, "--json");
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining("stopped early") });
    const { runs, simulatedS, streams } = JSON.parse(stdout);
    expect(runs).toBe(1);
    expect(simulatedS).toBeLessThan(72_000);
    // The stream's period is 40 ms.
    expect(Math.abs(streams["M1-S1"].count - 25 * simulatedS)).toBeLessThanOrEqual(1);
  });

  test("can leave the last case with fewer runs, and its row keeps every column", () => {
    const outcome = (runs) => {
      const summary = () => ({ runs, mobility: {}, streams: { X: { count: 0, boundUs: null, ci95: {} } } });
      return { summary, of: {}, study: { networks: [] } };
    };
    const [{ head, rows }] = comparisonTables(undefined, [outcome(5), outcome(1)]);
    expect(rows.map(({ length }) => length)).toEqual([head.length, head.length]);
  });

  test("fails a shard, which a merge then refuses", async () => {
    const running = startCli(["simulate", examplePath("repeater-study"), "--duration", "20h", "--shard", "1/1"]);
    await eventually(() => expect(running.stdout).toContain('"results":['));
    const { code, stdout } = await running.stop();
    const file = join(scratch(), "1.json");
    writeFileSync(file, stdout);
    expect(code).toBe(1);
    expect(() => mergeShards([file])).toThrow("run that shard again");
  });
});

test("a name's control characters do not reach a terminal through CSV", () => {
  const summary = () => ({ streams: { "a\x1b[2J\nb": { ci95: {} } } });
  expect(csvOf([{ summary, of: {}, study: { networks: [] } }])).toContain('\n"a\\x1b[2J\nb",');
});

test("the example study compares repeaters and bridges by four settings", async () => {
  const report = join(scratch(), "r.html");
  const { stdout } = await simulate(
    "--study",
    STUDY,
    "--duration=100ms",
    "--runs=1",
    "--jobs=1",
    "--json",
    "--report",
    report,
  );
  const { cases } = JSON.parse(stdout);
  const mean = (network, experiment, value) =>
    cases.find((each) => each.network === network && each.experiment.startsWith(experiment) && each.value === value)
      .streams["M1-S1"].meanUs;
  // A local stream pays for a slow repeater or a long frame anywhere in its ring; behind a bridge it does not.
  expect(mean("repeaters", "Relay delay", "1000us")).toBeGreaterThan(5 * mean("bridges", "Relay delay", "1000us"));
  expect(mean("repeaters", "Frame length", "200")).toBeGreaterThan(5 * mean("bridges", "Frame length", "200"));
  expect(cases.at(-1).damagedFrames).toBeGreaterThan(0);
  expect(readFileSync(report, "utf8").match(/class="ranges"/g)).toHaveLength(4 * 3);
}, 120_000);

test.each([
  ["only: { nett: [] }", 'no network has this label; did you mean "net"?'],
  ["set: [timing.relayDelay=$]", "--set timing.relayDelay=5: timing.relayDelay: must be a time"],
])("a study with %s is refused with its line", (entry, message) => {
  const folder = scratch();
  writeFileSync(join(folder, "n.yaml"), SMALL);
  writeFileSync(
    join(folder, "s.yaml"),
    `version: 1\nnetworks: { net: n.yaml }\nexperiments:\n  e: { values: [5], ${entry} }`,
  );
  expect(() => readStudyFile(join(folder, "s.yaml"))).toThrow(/s\.yaml:4: experiments\.e/);
  expect(() => readStudyFile(join(folder, "s.yaml"))).toThrow(message);
});

test("an output that cannot be written, or would destroy an input, is refused before any run", () => {
  const folder = scratch();
  const input = join(folder, "n.yaml");
  writeFileSync(input, SMALL);
  expect(() => checkOutputs([`${folder}/./n.yaml`], [input])).toThrow("already uses that file");
  expect(() => checkOutputs([join(folder, "a"), join(folder, "a")], [input])).toThrow("already uses that file");
  expect(() => checkOutputs([join(folder, "no/r.html")], [input])).toThrow("no such file or folder");
  expect(() => checkOutputs([folder], [input])).toThrow("this is a folder");
});

test("a thread's refusal reaches the user as one line", async () => {
  const { code, stderr } = await simulate(examplePath("usb-repeaters"), "--duration=25h", "--runs=2", "--jobs=2");
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringMatching(/^error: [^\n]*24h[^\n]*\n$/) });
});

test("confidence intervals follow Student's t", () => {
  expect([11, 20, 60, 1000].map((freedom) => studentQuantile(freedom).toFixed(3))).toEqual([
    "2.201",
    "2.086",
    "2.000",
    "1.962",
  ]);
  const samples = new RunSamples();
  samples.add(9);
  expect(samples.interval()).toBeNull();
  for (const value of [10, 11]) samples.add(value);
  expect(samples.interval()).toEqual([
    expect.closeTo(10 - 4.303 / Math.sqrt(3)),
    expect.closeTo(10 + 4.303 / Math.sqrt(3)),
  ]);
});

test("a histogram's bins hold every sample in its place", () => {
  const recorder = new Recorder();
  for (const us of [50, 50, 3050, 6000]) recorder.add(us);
  const filled = binned(recorder.histogram(), 6000).flatMap((share, bin) => (share > 0 ? [[bin, share]] : []));
  expect(filled).toEqual([
    [0, 0.5],
    [30, 0.25],
    [59, 0.25],
  ]);
});
