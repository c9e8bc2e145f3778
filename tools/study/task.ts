import { setImmediate } from "node:timers/promises";
import type { Network } from "../../src/network/model.js";
import type { LinkType } from "../analyzer/pcap-format.js";
import { PcapWriter } from "../analyzer/pcap-writer.js";
import type { RunResult } from "../simulator/result.js";
import { type SimulatedFrame, simulation } from "../simulator/simulate.js";
import { type Case, detailedCases, networkOf, type Study, seedOf } from "./study.js";
import { type Timeline, TimelineRecorder } from "./timeline.js";

/** What to record of each case's first run, beside its figures. */
export interface Recording {
  readonly timeline: boolean;
  readonly pcap?:
    | { readonly path: string; readonly domain: string | undefined; readonly linkType: LinkType | undefined }
    | undefined;
}

export interface TaskResult {
  readonly task: number;
  readonly result: RunResult;
  readonly timeline?: Timeline | undefined;
}

/** What the threads of a study have in common: how far they are, and whether to stop. */
export class Tally {
  constructor(readonly cells = new BigInt64Array(new SharedArrayBuffer(16))) {}

  /** Runs done, with fractions. */
  get runs(): number {
    return Number(Atomics.load(this.cells, 0)) / STEPS_PER_RUN;
  }

  get stopped(): boolean {
    return Atomics.load(this.cells, 1) > 0n;
  }

  /** A run has come from one share of its duration to another. */
  advance(from: number, to: number): void {
    Atomics.add(this.cells, 0, BigInt(Math.floor(to * STEPS_PER_RUN) - Math.floor(from * STEPS_PER_RUN)));
  }

  stop(): void {
    Atomics.store(this.cells, 1, 1n);
  }
}

const STEPS_PER_RUN = 1000;
/** Shared by the timelines of one report, which keeps the page to about a megabyte. */
const TIMELINE_FRAMES = 30_000;

/** Runs tasks of one study. They come case by case, so it keeps the last case's network and plan. */
export class TaskRunner {
  #last: { readonly index: number; readonly network: Network } | undefined;

  constructor(
    private readonly study: Study,
    private readonly recording: Recording,
    private readonly tally: Tally,
  ) {}

  /** Once the tally says stop, the result covers only the time simulated so far. */
  async run(task: number): Promise<TaskResult> {
    const { study, recording, tally } = this;
    const [index, run] = [Math.floor(task / study.runs), task % study.runs];
    if (this.#last?.index !== index) this.#last = { index, network: networkOf(study, study.cases[index] as Case) };
    const { network } = this.#last;
    const detailed = detailedCases(study);
    const recorder =
      run === 0 && recording.timeline && detailed.includes(index)
        ? new TimelineRecorder(study.timelineFromUs, TIMELINE_FRAMES / Math.max(2, detailed.length))
        : undefined;
    const pcap = run === 0 ? recording.pcap : undefined;
    const writer = pcap && new PcapWriter(pcap.path, { linkType: pcap.linkType });
    const onFrame = (frame: SimulatedFrame): void => {
      recorder?.add(frame);
      const wanted =
        pcap?.domain === undefined ? !frame.relayed : frame.domain === pcap.domain && frame.link !== "uplink";
      if (!writer || !wanted) return;
      if (typeof frame.received === "string") writer.writeBroken(frame.endUs, frame.bytes);
      else writer.write(frame.endUs, frame.bytes);
    };
    try {
      const options = { durationUs: study.durationUs, seed: seedOf(study, run) };
      const result = await finish(simulation(network, { ...options, onFrame: (recorder ?? writer) && onFrame }), tally);
      const domains = network.domains.map(({ name }) => name);
      return { task, result, timeline: recorder?.finish(domains, result.formationUs) };
    } finally {
      writer?.close();
    }
  }
}

/** Signals and the progress bar need the event loop, so it turns after every slice. */
async function finish(run: ReturnType<typeof simulation>, tally: Tally): Promise<RunResult> {
  for (let share = 0; ; ) {
    const step = run.next(tally.stopped);
    tally.advance(share, step.done ? 1 : step.value);
    await setImmediate();
    if (step.done) return step.value;
    share = step.value;
  }
}
