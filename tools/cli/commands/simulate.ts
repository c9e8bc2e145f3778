import { once } from "node:events";
import { availableParallelism } from "node:os";
import { type Command, Option } from "commander";
import { ProfibusError } from "../../../src/errors.js";
import { didYouMean } from "../../../src/text/nearest.js";
import { parseTime } from "../../../src/text/units.js";
import { LINK_PROFIBUS, LINK_USER0, type LinkType } from "../../analyzer/pcap-format.js";
import { parseSweep, type Sweep } from "../../planner/sweep.js";
import { Outcome } from "../../study/outcome.js";
import { runTasks, type Shard } from "../../study/pool.js";
import { checkOutputs, type Outputs, present } from "../../study/present.js";
import { startProgress } from "../../study/progress.js";
import { MAX_SHARDS, mergeShards, shardText } from "../../study/shards.js";
import { MAX_RUNS, MAX_SEED, type Study, subjectOf, taskCount } from "../../study/study.js";
import { readStudyFile } from "../../study/study-file.js";
import { collect, integer, named, oneOf } from "../arguments.js";
import { note } from "../output.js";

interface Options extends Outputs {
  readonly duration?: number;
  readonly seed?: number;
  readonly runs?: number;
  readonly jobs?: number;
  readonly set?: string[];
  readonly sweep?: Sweep;
  readonly study?: boolean;
  readonly shard?: Shard;
  readonly merge?: boolean;
  readonly timelineFrom?: number;
  readonly pcap?: string;
  readonly pcapDomain?: string;
  readonly linkType?: LinkType;
}

const DEFAULT_DURATION_US = 10e6;
const wrong = (message: string) => new ProfibusError("invalid-argument", message);

export function define(command: Command): void {
  const linkType = oneOf("--link-type", [`${LINK_PROFIBUS}`, `${LINK_USER0}`]);
  const decided = ["duration", "seed", "runs", "set", "sweep", "study", "shard", "pcap", "timelineFrom"];
  command
    .argument("<network...>", "the network file, or several to compare")
    .option(
      "--duration <time>",
      "of each run, once the rings have formed (default 10s)",
      named("--duration", parseTime),
    )
    .option("--seed <n>", "the same seed gives the same result (default 1)", integer("--seed", 0, MAX_SEED))
    .option("--runs <n>", "independent runs, which give confidence intervals", integer("--runs", 1, MAX_RUNS))
    .option("--jobs <n>", "threads to use (default: all cores)", integer("--jobs", 1, 1024))
    .option("--set <path=value>", "override a value of the file, as timing.relayDelay=50us; may be repeated", collect)
    .option("--sweep <path=values>", "simulate each value, as timing.relayDelay=30us,100us,1ms", parseSweep)
    .addOption(
      new Option("--study", "the file is a study: networks to compare, and settings to vary").conflicts("sweep"),
    )
    .option("--json", "print one JSON document")
    .option("--csv [file]", "write a row for each stream; without a file, print them")
    .option("--report <file.html>", "write a self-contained page with topology, histograms and a timeline")
    .option(
      "--timeline-from <time>",
      "where the report's timeline begins (default 0s)",
      named("--timeline-from", parseTime),
    )
    .option("--pcap <file>", "write the first run's frames as the stations sent them")
    .option("--pcap-domain <name>", "write what is heard in this domain instead")
    .option("--link-type <type>", "of the pcap file: 257 (default), or 147 for Wireshark", (text) =>
      Number(linkType(text)),
    )
    .addOption(
      new Option("--shard <i/n>", "do part I of N of the runs, and print it for --merge")
        .argParser(parseShard)
        .conflicts(["csv", "report", "pcap"]),
    )
    .addOption(new Option("--merge", "the files are the outputs of all shards: show their result").conflicts(decided))
    .action(run);
}

function parseShard(text: string): Shard {
  const [, index = 0, count = 0] = /^(\d+)\/(\d+)$/.exec(text)?.map(Number) ?? [];
  if (index >= 1 && index <= count && count <= MAX_SHARDS) return { index, count };
  throw wrong(`--shard must be I/N, with I from 1 to N and N up to ${MAX_SHARDS}, not "${text}"`);
}

function studyOf(files: string[], options: Options): Study {
  if (options.study && files.length > 1) throw wrong("--study takes one file: list the networks in it");
  const { durationUs, runs, ...subject } = options.study
    ? readStudyFile(files[0] as string)
    : { ...subjectOf(files, options.sweep), durationUs: undefined, runs: undefined };
  const study = {
    ...subject,
    cases: subject.cases.map((each) => ({ ...each, set: [...(options.set ?? []), ...each.set] })),
    durationUs: options.duration ?? durationUs ?? DEFAULT_DURATION_US,
    seed: options.seed ?? 1,
    runs: options.runs ?? runs ?? 1,
    timelineFromUs: options.timelineFrom ?? 0,
  };
  if (study.timelineFromUs > 0 && study.timelineFromUs >= study.durationUs) {
    throw wrong("--timeline-from is beyond the end of the run: lower it, or raise --duration");
  }
  taskCount(study);
  return study;
}

function pcapOf(outcomes: readonly Outcome[], { pcap: path, pcapDomain: domain, linkType }: Options) {
  if (path === undefined) {
    if (domain !== undefined || linkType !== undefined) throw wrong("--pcap-domain and --link-type need --pcap FILE");
    return undefined;
  }
  if (outcomes.length > 1) throw wrong("--pcap records one network: leave out the other files, --sweep and --study");
  const names = outcomes[0]?.network.domains.map(({ name }) => name) ?? [];
  if (domain === undefined || names.includes(domain)) return { path, domain, linkType };
  throw wrong(`--pcap-domain: no domain is named "${domain}"${didYouMean(domain, names, 2)}`);
}

async function run(files: string[], options: Options): Promise<void> {
  const { shard, csv, report, jobs = availableParallelism() } = options;
  if (options.json && (csv === true || csv === "-")) throw wrong("--json and --csv both print: give --csv a file");
  if (report === "-" || options.pcap === "-") throw wrong("--report and --pcap write a file: give its name, not -");
  const merged = options.merge ? mergeShards(files) : undefined;
  const study = merged?.study ?? studyOf(files, options);
  checkOutputs([csv, report, options.pcap], [...files, ...study.networks.map(({ file }) => file)]);
  const outcomes = study.cases.map((each) => new Outcome(study, each));
  const recording = { timeline: report !== undefined || shard !== undefined, pcap: pcapOf(outcomes, options) };
  const progress = startProgress();
  const signals = catchSignals();
  const running = () => runTasks(study, { jobs, shard, recording, stop: signals.stop, onProgress: progress.update });
  let reached = 0;
  try {
    if (shard) {
      for await (const text of shardText(study, shard, running())) {
        if (!process.stdout.write(text)) await once(process.stdout, "drain");
      }
    } else {
      for await (const result of merged?.results ?? running()) {
        reached = Math.floor(result.task / study.runs);
        outcomes[reached]?.add(result);
      }
    }
  } finally {
    progress.end();
    signals.release();
  }
  if (!shard) await present(study, outcomes.slice(0, reached + 1), options);
  if (!signals.caught) return;
  note(
    shard
      ? "stopped early: run this shard again before the merge"
      : "stopped early: the results cover only what had been simulated",
  );
  // A batch scheduler must not take half a shard for a whole one.
  if (shard) process.exitCode = 1;
}

/** The first SIGINT or SIGTERM resolves `stop`, and a second ends the process at once. */
function catchSignals() {
  let resolve = (): void => {};
  const onSignal = (): void => {
    signals.caught = true;
    signals.release();
    resolve();
  };
  const signals = {
    caught: false,
    stop: new Promise<void>((done) => {
      resolve = done;
    }),
    release: () => process.off("SIGINT", onSignal).off("SIGTERM", onSignal),
  };
  process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  return signals;
}
