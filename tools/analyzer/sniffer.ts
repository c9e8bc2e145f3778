import type { BrokenReason, Frame } from "../../src/phl/received.js";
import { colors } from "../cli/output.js";
import { Analysis, type Summary } from "./analysis.js";
import type { CaptureListener } from "./capture-reader.js";
import { Exchanges, type Seen } from "./exchanges.js";
import { type Filter, passes } from "./filter.js";
import type { Finding } from "./findings.js";
import { Lines, openBrokenJson, openFrameJson } from "./lines.js";
import type { PcapWriter } from "./pcap-writer.js";
import { findingLine, summaryText } from "./summary-text.js";
import { contentOf, traceLine } from "./words.js";

export interface SnifferOptions extends Filter {
  readonly json: boolean;
  /** Whether frames and conclusions are printed as they come. */
  readonly list: boolean;
  /** Whether the latest frames are kept for a live view. */
  readonly keepRecent: boolean;
}

const MOST_RECENT = 60;
/** A bus does not wait for a slow reader. Beyond this many bytes of waiting output, lines are left out and counted. */
const MOST_BACKLOG = 8_000_000;

function seenJson(seen: Seen): string {
  const time = seen.timeUs === undefined ? "" : `,"timeUs":${seen.timeUs}`;
  if (seen.kind === "broken") return `${openBrokenJson(seen.reason, seen.bytes)}${time}}`;
  return `${openFrameJson(seen.frame)}${time},"service":"${seen.service}","text":${JSON.stringify(contentOf(seen))}}`;
}

/** Takes frames from a bus or a capture to the analysis, the output and the pcap file. */
export class Sniffer implements CaptureListener {
  readonly recent: Seen[] = [];
  originUs: number | undefined;
  lastUs: number | undefined;
  pcap: PcapWriter | undefined;
  /** Lines that were left out because the reader was too slow. */
  unprinted = 0;
  readonly #lines = new Lines();
  readonly #exchanges = new Exchanges();
  readonly #analysis = new Analysis((finding) => this.#conclude(finding));

  constructor(private readonly options: SnifferOptions) {}

  onFrame(frame: Frame, timeUs?: number): void {
    this.#take(this.#exchanges.frame(frame, timeUs));
  }

  onBroken(reason: BrokenReason, bytes: Uint8Array, timeUs?: number): void {
    this.#take(this.#exchanges.broken(reason, bytes, timeUs));
  }

  /** Prints a line in its place among the frames. */
  print(line: string): void {
    this.#lines.add(line);
  }

  /** The file comes first, so that whatever has been printed is also saved. */
  flush(): Promise<void> {
    this.pcap?.flush();
    return this.#lines.flush();
  }

  summary(): Summary {
    const summary = this.#analysis.summary();
    const stations = summary.stations.filter(({ address }) => this.#wants(address));
    return { ...summary, stations, findings: summary.findings.filter(({ station }) => this.#wants(station)) };
  }

  printSummary(): void {
    const { json, list } = this.options;
    const summary = this.summary();
    this.print(json ? JSON.stringify({ event: "summary", ...summary }) : `${list ? "\n" : ""}${summaryText(summary)}`);
  }

  #wants(station: number | undefined): boolean {
    return station === undefined || (this.options.stations?.includes(station) ?? true);
  }

  #take(seen: Seen): void {
    const { json, list, keepRecent } = this.options;
    this.originUs ??= seen.timeUs;
    this.lastUs = seen.timeUs;
    if (passes(seen, this.options)) {
      if (seen.kind === "broken") this.pcap?.writeBroken(seen.timeUs ?? 0, seen.bytes);
      else this.pcap?.write(seen.timeUs ?? 0, seen.frame.bytes);
      if (keepRecent && this.recent.push(seen) > MOST_RECENT) this.recent.shift();
      if (list && this.#lines.backlog > MOST_BACKLOG) this.unprinted++;
      else if (list && json) this.print(seenJson(seen));
      else if (list) this.print((seen.kind === "broken" ? colors.red : String)(traceLine(seen, this.originUs)));
    }
    this.#analysis.add(seen);
  }

  #conclude(finding: Finding): void {
    if (!this.options.list || !this.#wants(finding.station) || this.#lines.backlog > MOST_BACKLOG) return;
    this.print(this.options.json ? JSON.stringify({ event: "finding", ...finding }) : findingLine(finding));
  }
}
