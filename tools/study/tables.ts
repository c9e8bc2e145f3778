import { formatTime } from "../../src/text/units.js";
import type { Outcome, Summary } from "./outcome.js";

/** A table that the terminal and the report both show. */
export interface Table {
  readonly title: string;
  readonly head: readonly string[];
  readonly rows: readonly (readonly (string | number)[])[];
}

export const milli = (us: number | null | undefined) =>
  us === null || us === undefined ? "-" : (us / 1000).toFixed(3);

export function headline(summary: Summary): string {
  const { runs, seed, frames, retries, collisions, damagedFrames, tokenLosses, handoffs, mobility } = summary;
  const length = `${runs === 1 ? "1 run" : `${runs} runs`} of ${formatTime((summary.simulatedS * 1e6) / runs)}, seed ${seed}`;
  const faults = `${retries} retries, ${collisions} collisions, ${damagedFrames} damaged, ${tokenLosses} token losses`;
  const moves =
    mobility.started > 0 ? `; ${handoffs} handoffs in ${mobility.started} procedures, ${mobility.failed} failed` : "";
  return `${length}: ${frames} frames, ${faults}${moves}`;
}

function responseRows(summary: Summary, runs: number, shown?: readonly string[]) {
  const streams = Object.entries(summary.streams).filter(([name]) => shown?.includes(name) ?? true);
  return streams.map(([name, stream]) => {
    const times = (...values: number[]) => values.map((us) => milli(stream.count > 0 ? us : null));
    const [low, high] = stream.ci95.meanUs ?? [];
    const margin = runs > 1 ? [milli(low === undefined || high === undefined ? null : (high - low) / 2)] : [];
    const tail = times(stream.p50Us, stream.p99Us, stream.maxUs);
    return [
      name,
      stream.count,
      stream.missed,
      ...times(stream.minUs, stream.meanUs),
      ...margin,
      ...tail,
      milli(stream.boundUs),
    ];
  });
}

const responseHead = (runs: number) => [
  "Stream",
  "Count",
  "Missed",
  "Min",
  "Mean",
  ...(runs > 1 ? ["±95%"] : []),
  "p50",
  "p99",
  "Max",
  "Bound",
];

/** Everything about one case. Tables without rows are left out. */
export function caseTables(summary: Summary): Table[] {
  const { rings, domains, repeaters, bridges, mobiles } = summary;
  const counters = [...new Set(Object.values(bridges).flatMap(Object.keys))].filter((key) =>
    Object.values(bridges).some((bridge) => bridge[key]),
  );
  const tables: Table[] = [
    { title: "Response times (ms)", head: responseHead(summary.runs), rows: responseRows(summary, summary.runs) },
    {
      title: "Token rotation (ms)",
      head: ["Ring", "Min", "Mean", "p99", "Max", "Token losses"],
      rows: Object.entries(rings).map(([name, { rotation, tokenLosses }]) => [
        name.length > 30 ? `${name.slice(0, 27)}...` : name,
        ...[rotation.minUs, rotation.meanUs, rotation.p99Us, rotation.maxUs].map(milli),
        tokenLosses,
      ]),
    },
    {
      title: "Time out of the ring (ms)",
      head: ["Master", "Ring", "Times", "Mean", "Max", "Total"],
      rows: Object.entries(rings).flatMap(([ring, { outOfRing }]) =>
        Object.entries(outOfRing)
          .filter(([, { count }]) => count > 0)
          .map(([master, { count, meanUs, maxUs, totalUs }]) => [
            master,
            ring,
            count,
            ...[meanUs, maxUs, totalUs].map(milli),
          ]),
      ),
    },
    {
      title: "Domains",
      head: ["Domain", "Frames", "Load", "Collisions", "Damaged"],
      rows: Object.entries(domains).map(([name, { frames, load, collisions, damagedFrames }]) => [
        ...[name, frames, `${(100 * load).toFixed(1)}%`, collisions, damagedFrames],
      ]),
    },
    {
      title: "Repeaters",
      head: ["Repeater", "Relayed", "Dropped", "Deepest queue", "Longest wait ms"],
      rows: Object.entries(repeaters).map(([name, { relayed, dropped, deepestQueue, longestWaitUs }]) => [
        ...[name, relayed, dropped, deepestQueue, milli(longestWaitUs)],
      ]),
    },
    {
      title: "Bridges",
      head: ["Counter", ...Object.keys(bridges)],
      rows: counters.map((key) => [key, ...Object.values(bridges).map((bridge) => bridge[key] ?? 0)]),
    },
    {
      title: "Mobile stations",
      head: ["Station", "Handoffs", "Frames missed"],
      rows: Object.entries(mobiles).map(([name, { handoffs, missedFrames }]) => [name, handoffs, missedFrames]),
    },
  ];
  return tables.filter(({ rows }) => rows.length > 0);
}

/** The cases of each experiment. Networks that are only set side by side form one without a name. */
export function experimentsOf(outcomes: readonly Outcome[]): { name: string | undefined; outcomes: Outcome[] }[] {
  const names = [...new Set(outcomes.map(({ of }) => of.experiment))];
  return names.map((name) => ({ name, outcomes: outcomes.filter(({ of }) => of.experiment === name) }));
}

export const networkLabel = ({ study, of }: Outcome): string => study.networks[of.network]?.label ?? "";

/** The cases of one experiment side by side: stream by stream, and then their faults. */
export function comparisonTables(name: string | undefined, outcomes: readonly Outcome[]): Table[] {
  const cases = outcomes.map((outcome) => ({
    key: [...(name === undefined ? [] : [outcome.of.value ?? ""]), networkLabel(outcome)],
    summary: outcome.summary(),
    shown: outcome.study.streams,
  }));
  // The last case of a study that was stopped can have fewer runs than the first.
  const runs = cases[0]?.summary.runs ?? 1;
  const keyHead = [...(name === undefined ? [] : ["Value"]), "Network"];
  const rows = cases.flatMap(({ key, summary, shown }) =>
    responseRows(summary, runs, shown).map(([stream, ...figures]) => [stream as string, ...key, ...figures]),
  );
  const order = new Map([...new Set(rows.map(([stream]) => stream))].map((stream, index) => [stream, index]));
  const titled = (title: string) => (name === undefined ? title : `${name}: ${title.toLowerCase()}`);
  return [
    {
      title: titled("Response times (ms)"),
      head: responseHead(runs).toSpliced(1, 0, ...keyHead),
      rows: rows.sort(([a], [b]) => (order.get(a) ?? 0) - (order.get(b) ?? 0)),
    },
    {
      title: titled("Totals"),
      head: [...keyHead, "Transactions", "Missed", "Retries", "Token losses", "Handoffs", "Failed procedures"],
      rows: cases.map(({ key, summary: { streams, retries, tokenLosses, handoffs, mobility } }) => {
        const sum = (field: "count" | "missed") =>
          Object.values(streams).reduce((all, stream) => all + stream[field], 0);
        return [...key, sum("count"), sum("missed"), retries, tokenLosses, handoffs, mobility.failed];
      }),
    },
  ];
}
