import type { Network } from "../../src/network/model.js";
import type { LinkType } from "../analyzer/pcap-format.js";
import { PcapWriter } from "../analyzer/pcap-writer.js";
import type { RunResult } from "../simulator/result.js";
import { type SimulatedFrame, simulate } from "../simulator/simulate.js";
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

/** Shared by the timelines of one report, which keeps the page to about a megabyte. */
const TIMELINE_FRAMES = 30_000;

/** Runs tasks of one study. They come case by case, so it keeps the last case's network and plan. */
export class TaskRunner {
  #last: { readonly index: number; readonly network: Network } | undefined;

  constructor(
    private readonly study: Study,
    private readonly recording: Recording,
  ) {}

  /** `onStep` is called a hundred times. */
  run(task: number, onStep: () => void): TaskResult {
    const { study, recording } = this;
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
      const options = { durationUs: study.durationUs, seed: seedOf(study, run), onProgress: onStep };
      const result = simulate(network, { ...options, onFrame: (recorder ?? writer) && onFrame });
      const domains = network.domains.map(({ name }) => name);
      return { task, result, timeline: recorder?.finish(domains, result.formationUs) };
    } finally {
      writer?.close();
    }
  }
}
