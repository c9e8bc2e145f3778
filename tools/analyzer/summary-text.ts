import { formatIdent } from "../../src/dp/sap.js";
import { formatTime } from "../../src/text/units.js";
import { type Cell, colors, table } from "../cli/output.js";
import type { StationSummary, Summary } from "./analysis.js";
import type { Finding } from "./findings.js";
import type { StationState } from "./station-record.js";

const PAINTS = { info: colors.cyan, warning: colors.yellow, fault: colors.red } as const;
const GOOD_STATES: readonly StationState[] = ["in-ring", "data-exchange"];
const PASSING_STATES: readonly StationState[] = ["present", "starting", "wait-parameters"];

export function findingLine({ severity, message }: Finding, count = 1): string {
  return `${PAINTS[severity](`${severity}:`)} ${message}${count > 1 ? colors.dim(` (${count} times)`) : ""}`;
}

export function totalsLines({ frames, brokenFrames, durationUs, ring, rotation }: Summary): string[] {
  const duration = durationUs === undefined ? "" : ` in ${formatTime(durationUs)}`;
  const times =
    rotation === undefined
      ? ""
      : `, rotation ${formatTime(rotation.meanUs)} (${formatTime(rotation.minUs)} to ${formatTime(rotation.maxUs)})`;
  return [
    `${frames} frames and ${brokenFrames} broken${duration}`,
    ring.length === 0 ? "Ring: no token passing seen" : `Ring: ${[...ring, ring[0]].join(" -> ")}${times}`,
  ];
}

export function stationLines(stations: readonly StationSummary[]): string[] {
  if (stations.length === 0) return [];
  const trouble = (count: number): Cell => (count > 0 ? { text: String(count), paint: colors.yellow } : 0);
  const rows = stations.map(({ address, role, state, ident, cycle, retries, missingReplies, brokenFrames }) => [
    address,
    role ?? "-",
    {
      text: state,
      paint: GOOD_STATES.includes(state) ? colors.green : PASSING_STATES.includes(state) ? String : colors.red,
    },
    ident === undefined ? "-" : formatIdent(ident),
    ...[cycle?.meanUs, cycle?.maxUs].map((us) => (us === undefined ? "-" : formatTime(us))),
    ...[retries, missingReplies, brokenFrames].map(trouble),
  ]);
  return table(["Addr", "Role", "State", "Ident", "Cycle", "Max", "Retries", "Missing", "Broken"], rows).split("\n");
}

/** The report with which a run ends. */
export function summaryText(summary: Summary): string {
  const findings = summary.findings.map((finding) => findingLine(finding, finding.count));
  const silent = summary.frames + summary.brokenFrames === 0;
  const conclusions = silent
    ? ["Nothing was heard."]
    : findings.length === 0
      ? []
      : [colors.bold("Conclusions"), ...findings];
  return [totalsLines(summary), stationLines(summary.stations), conclusions]
    .filter((part) => part.length > 0)
    .map((part) => part.join("\n"))
    .join("\n\n");
}
