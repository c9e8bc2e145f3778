import { basename, extname } from "node:path";
import { readBounded } from "../../hal/files.js";
import { ProfibusError } from "../../src/errors.js";
import type { Network } from "../../src/network/model.js";
import { parseNetwork } from "../../src/network/parse.js";
import { decodeText } from "../../src/text/decode-text.js";
import { MAX_YAML_BYTES } from "../../src/text/yaml-file.js";
import type { Sweep } from "../planner/sweep.js";

export const MAX_RUNS = 100_000;
export const MAX_CASES = 400;
export const MAX_SEED = 2 ** 52;

/** A network file with its text, so that a study can be run or merged where the file is not. */
export interface NetworkText {
  readonly label: string;
  readonly file: string;
  readonly text: string;
}

/** One network with one choice of overrides. */
export interface Case {
  /** An index into the study's networks. */
  readonly network: number;
  readonly set: readonly string[];
  readonly experiment?: string | undefined;
  readonly value?: string | undefined;
}

/** Everything that the results depend on, as plain data. */
export interface Study {
  readonly title: string;
  readonly networks: readonly NetworkText[];
  readonly cases: readonly Case[];
  /** The streams that a report shows; by default all. */
  readonly streams?: readonly string[] | undefined;
  readonly durationUs: number;
  readonly seed: number;
  readonly runs: number;
  /** Where the report's timeline begins, from the start of the measurement. */
  readonly timelineFromUs: number;
}

/** What a study is about, without how long and how often it runs. */
export type Subject = Pick<Study, "title" | "networks" | "cases" | "streams">;

export function readNetworkText(file: string, label: string): NetworkText {
  return { label, file, text: decodeText(readBounded(file, MAX_YAML_BYTES)) };
}

/** The files of a command line side by side, at each value of a sweep. */
export function subjectOf(files: readonly string[], sweep: Sweep | undefined): Subject {
  const names = files.map((file) => basename(file, extname(file)));
  const distinct = [names, files].find((labels) => new Set(labels).size === labels.length);
  const networks = files.map((file, index) => readNetworkText(file, distinct?.[index] ?? `${index + 1}: ${file}`));
  const cases = sweep
    ? sweep.values.flatMap((value) =>
        files.map((_, network) => ({ network, set: [`${sweep.path}=${value}`], experiment: sweep.path, value })),
      )
    : files.map((_, network) => ({ network, set: [] }));
  return { title: networks.map(({ label }) => label).join(", "), networks, cases };
}

export function networkOf(study: Subject, { network, set }: Case): Network {
  const { text, file } = study.networks[network] as NetworkText;
  return parseNetwork(text, { file, set });
}

export function labelOf(study: Subject, { network, experiment, value }: Case): string {
  const { label } = study.networks[network] as NetworkText;
  return experiment === undefined ? label : `${label}, ${experiment}: ${value}`;
}

/** Runs differ in the seed's upper half, so that the runs of neighbouring seeds have nothing in common. */
export function seedOf(study: Study, run: number): number {
  return study.seed + run * 2 ** 32;
}

/** Each run of each case is a task, numbered case by case. */
export function taskCount({ cases, runs }: Study): number {
  if (cases.length > MAX_CASES) {
    throw new ProfibusError(
      "limit-exceeded",
      `${cases.length} cases are over the limit of ${MAX_CASES}: try fewer values`,
    );
  }
  return cases.length * runs;
}

/** The cases that a report draws in detail: all of a few, or else each network's first. */
export function detailedCases({ cases }: Subject): number[] {
  const all = cases.map((_, index) => index);
  if (cases.length <= 6) return all;
  return all
    .filter((index) => cases.findIndex(({ network }) => network === cases[index]?.network) === index)
    .slice(0, 6);
}
