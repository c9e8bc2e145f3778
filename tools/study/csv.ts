import { printable } from "../cli/printable.js";
import type { Outcome } from "./outcome.js";
import { networkLabel } from "./tables.js";

const FIGURES = [
  "count",
  "missed",
  "failed",
  "minUs",
  "meanUs",
  "p50Us",
  "p90Us",
  "p99Us",
  "p999Us",
  "maxUs",
  "boundUs",
] as const;

/** A spreadsheet runs a cell that starts like a formula, so such text gets a leading apostrophe. */
function field(value: string | number | null | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  // A CSV file may end up on a terminal. Tabs and line ends are safe within quotes.
  const plain = value.replace(/[^\t\r\n]+/g, printable);
  const text = /^\s*[=+\-@]|^[\t\r]/.test(plain) ? `'${plain}` : plain;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One row for each stream of each case. */
export function csvOf(outcomes: readonly Outcome[]): string {
  const rows = outcomes.flatMap((outcome) =>
    Object.entries(outcome.summary().streams).map(([name, stream]) => {
      const [low, high] = stream.ci95.meanUs ?? [];
      const { experiment, value } = outcome.of;
      return [name, ...FIGURES.map((key) => stream[key]), low, high, networkLabel(outcome), experiment, value];
    }),
  );
  const head = ["stream", ...FIGURES, "meanLowUs", "meanHighUs", "network", "experiment", "value"];
  return [head, ...rows].map((row) => `${row.map(field).join(",")}\n`).join("");
}
