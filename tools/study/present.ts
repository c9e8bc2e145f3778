import { accessSync, constants, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { fileSystemError } from "../../hal/files.js";
import { fileError } from "../../src/errors.js";
import { note, print, printJson, table } from "../cli/output.js";
import { printable } from "../cli/printable.js";
import { csvOf } from "./csv.js";
import type { Outcome } from "./outcome.js";
import type { Study } from "./study.js";
import { caseTables, comparisonTables, experimentsOf, headline, networkLabel, type Table } from "./tables.js";

export interface Outputs {
  readonly json?: boolean;
  /** A file, or standard output for `-` or no name. */
  readonly csv?: string | true;
  readonly report?: string;
}

/** Refuses now what could not be written after hours of runs, and any file that would be lost by it. */
export function checkOutputs(outputs: readonly (string | true | undefined)[], inputs: readonly string[]): void {
  const identity = (path: string) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() ? `${stats.dev}:${stats.ino}` : resolve(path);
  };
  const taken = new Set(inputs.map(identity));
  for (const path of outputs) {
    if (typeof path !== "string" || path === "-") continue;
    try {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (stats?.isDirectory()) throw fileError(path, undefined, "this is a folder; name a file");
      if (taken.has(identity(path)))
        throw fileError(path, undefined, "this command already uses that file; name another");
      taken.add(identity(path));
      accessSync(stats ? path : dirname(path), constants.W_OK);
    } catch (error) {
      throw fileSystemError(path, error);
    }
  }
}

function save(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch (error) {
    throw fileSystemError(path, error);
  }
}

/** The planner's warnings after which its bounds mean nothing. */
const VOIDING = ["setting-too-short", "abort-below-period", "alike-requests", "mobility-period"];

const tableText = ({ title, head, rows }: Table) => `${printable(title)}\n${table(head, rows)}`;

/** Prints a finished study, and writes its files. */
export async function present(
  study: Study,
  outcomes: readonly Outcome[],
  { json, csv, report }: Outputs,
): Promise<void> {
  const only = study.cases.length === 1 && outcomes[0]?.of.experiment === undefined ? outcomes[0] : undefined;
  if (csv === true || csv === "-") process.stdout.write(csvOf(outcomes));
  else if (json && only) printJson(only.summary());
  else if (json) {
    const cases = outcomes.map((outcome) => {
      const { experiment, value } = outcome.of;
      return { network: networkLabel(outcome), experiment, value, ...outcome.summary() };
    });
    printJson({ cases });
  } else if (only) print([headline(only.summary()), ...caseTables(only.summary()).map(tableText)].join("\n\n"));
  else {
    const tables = experimentsOf(outcomes).flatMap((experiment) =>
      comparisonTables(experiment.name, experiment.outcomes),
    );
    print(tables.map(tableText).join("\n\n"));
  }
  for (const { label, result, plan } of outcomes) {
    const where = only ? "" : `${label}: `;
    if (!result.formed)
      note(`warning: ${where}some master never entered its ring: check slot, targetRotation, errors and faults`);
    const short = plan.warnings.find(({ code }) => VOIDING.includes(code));
    if (short) note(`warning: ${where}the bounds do not hold: ${short.message}`);
  }
  if (typeof csv === "string" && csv !== "-") save(csv, csvOf(outcomes));
  if (report === undefined) return;
  const { reportPage } = await import("../report/page.js");
  save(report, reportPage(study, outcomes));
  note(`wrote ${report}`);
}
