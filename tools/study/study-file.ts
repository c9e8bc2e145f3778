import { dirname, isAbsolute, join } from "node:path";
import * as z from "zod";
import { readBounded } from "../../hal/files.js";
import { name, time, version, whole } from "../../src/text/file-fields.js";
import { didYouMean } from "../../src/text/nearest.js";
import { parseTime } from "../../src/text/units.js";
import { MAX_YAML_BYTES, parseYamlFile } from "../../src/text/yaml-file.js";
import { MAX_SWEEP_VALUES } from "../planner/sweep.js";
import { type Case, MAX_CASES, MAX_RUNS, networkOf, readNetworkText, type Subject } from "./study.js";

const overrides = z.array(z.string()).describe("Overrides as --set takes them; $ stands for the value");

export const studySchema = z.strictObject({
  version,
  title: z.string().max(200).optional(),
  networks: z.record(z.string(), z.string()).describe("A label for each network file"),
  streams: z.array(name).optional().describe("The streams that the report shows; by default all"),
  duration: time.optional(),
  runs: whole(1, MAX_RUNS).optional(),
  experiments: z.record(
    z.string(),
    z.strictObject({
      values: z.array(name).min(1).max(MAX_SWEEP_VALUES),
      set: overrides.optional(),
      only: z.record(z.string(), overrides).optional().describe("Further overrides for single networks, by label"),
    }),
  ),
});

/** Reads a study file: networks to compare, and the settings to vary. */
export function readStudyFile(path: string): Subject & { durationUs: number | undefined; runs: number | undefined } {
  const file = parseYamlFile(readBounded(path, MAX_YAML_BYTES), studySchema, { file: path });
  const { title = path, streams, duration, runs, experiments } = file.value;
  const labels = Object.keys(file.value.networks);
  const count = labels.length * Object.values(experiments).flatMap(({ values }) => values).length;
  if (count < 1 || count > MAX_CASES) {
    throw file.error(["experiments"], `networks times values make ${count} cases: have from 1 to ${MAX_CASES}`);
  }
  const networks = Object.entries(file.value.networks).map(([label, target]) =>
    readNetworkText(isAbsolute(target) ? target : join(dirname(path), target), label),
  );
  const cases = Object.entries(experiments).flatMap(([experiment, { values, set = [], only = {} }]) => {
    const at = ["experiments", experiment];
    const stranger = Object.keys(only).find((label) => !labels.includes(label));
    if (stranger !== undefined) {
      throw file.error([...at, "only", stranger], `no network has this label${didYouMean(stranger, labels, 1)}`);
    }
    return values.flatMap((typed, index) => {
      const value = file.source([...at, "values", index]) ?? typed;
      return labels.map((label, network): Case => {
        const all = [...set, ...(Object.hasOwn(only, label) ? (only[label] ?? []) : [])];
        const each = { network, experiment, value, set: all.map((override) => override.split("$").join(value)) };
        const known = file
          .at(at, () => networkOf({ title, networks, cases: [] }, each))
          .streams.map((stream) => stream.name);
        const missing = streams?.find((stream) => !known.includes(stream));
        if (missing === undefined) return each;
        throw file.error(["streams"], `${label} has no stream "${missing}"${didYouMean(missing, known, 1)}`);
      });
    });
  });
  const durationUs = duration === undefined ? undefined : file.at(["duration"], () => parseTime(duration));
  return { title, networks, cases, streams, durationUs, runs };
}
