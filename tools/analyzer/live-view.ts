import { stripVTControlCharacters } from "node:util";
import { createLogUpdate } from "log-update";
import { colors } from "../cli/output.js";
import { printable } from "../cli/printable.js";
import type { StationSummary, Summary } from "./analysis.js";
import type { Seen } from "./exchanges.js";
import { findingLine, stationLines, totalsLines } from "./summary-text.js";
import { traceLine } from "./words.js";

export interface Screen {
  readonly title: string;
  readonly summary: Summary;
  readonly recent: readonly Seen[];
  readonly originUs: number | undefined;
  /** Since the last frame. */
  readonly silenceUs: number;
}

const inTrouble = ({ state, retries, missingReplies, brokenFrames }: StationSummary): number =>
  (state === "data-exchange" || state === "in-ring" || state === "present" ? 0 : 2) +
  Math.sign(retries + missingReplies + brokenFrames);

function stationPart(stations: readonly StationSummary[], room: number): string[] {
  if (stations.length < room) return stationLines(stations);
  const shown = stations
    .toSorted((a, b) => inTrouble(b) - inTrouble(a))
    .slice(0, Math.max(1, room - 2))
    .sort((a, b) => a.address - b.address);
  return [
    ...stationLines(shown),
    colors.dim(`and ${stations.length - shown.length} more; those in trouble come first`),
  ];
}

function cut(line: string, columns: number): string {
  const plain = stripVTControlCharacters(line);
  return plain.length <= columns ? line : `${plain.slice(0, columns - 1)}…`;
}

/** What fits a terminal of this size: totals, stations, the latest conclusions, and frames in the room that is left. */
export function screenText(screen: Screen, columns: number, rows: number): string {
  const { title, summary, recent, originUs, silenceUs } = screen;
  const lines = [colors.bold(printable(title)), ...totalsLines(summary)];
  const seconds = Math.floor(silenceUs / 1e6);
  if (seconds > 0) lines.push(colors.red(`The bus has been silent for ${seconds}s: what follows is old`));
  const room = (): number => rows - 1 - lines.length;
  const findings = summary.findings.map((finding) => findingLine(finding, finding.count));
  const stations = stationPart(summary.stations, room() - 1 - Math.min(findings.length + 2, Math.floor(rows / 3)));
  if (stations.length > 0) lines.push("", ...stations);
  const section = (heading: string, all: readonly string[], most: number): void => {
    if (all.length > 0 && most > 0) lines.push("", colors.bold(heading), ...all.slice(-most));
  };
  section("Conclusions", findings, Math.min(room() - 2, Math.floor(rows / 3)));
  section(
    "Latest frames",
    recent.map((seen) => traceLine(seen, originUs)),
    room() - 2,
  );
  return lines
    .slice(0, rows - 1)
    .map((line) => cut(line, columns))
    .join("\n");
}

const REDRAW_MS = 250;

/** Redraws the screen a few times a second. Returns the function that ends this and clears it. */
export function showLive(screen: () => Screen): () => void {
  const { stdout } = process;
  const update = createLogUpdate(stdout, { showCursor: true });
  const draw = (): void => update(screenText(screen(), stdout.columns || 80, stdout.rows || 24));
  const timer = setInterval(draw, REDRAW_MS);
  draw();
  return () => {
    clearInterval(timer);
    update.clear();
  };
}
