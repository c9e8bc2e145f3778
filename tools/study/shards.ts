import { createRequire } from "node:module";
import * as z from "zod";
import { readBounded } from "../../hal/files.js";
import { fileError, ProfibusError } from "../../src/errors.js";
import { decodeText } from "../../src/text/decode-text.js";
import { type Shard, tasksOf } from "./pool.js";
import { MAX_CASES, MAX_RUNS, type Study } from "./study.js";
import type { TaskResult } from "./task.js";

const MAX_SHARD_BYTES = 400_000_000;
export const MAX_SHARDS = 10_000;
const { version } = createRequire(import.meta.url)("profibus-ts/package.json") as { version: string };

const named = <Value extends z.ZodType>(value: Value) => z.record(z.string(), value);
const numbers = <Key extends string>(...keys: Key[]) =>
  z.object(Object.fromEntries(keys.map((key) => [key, z.number()])) as Record<Key, z.ZodNumber>);
const histogram = numbers("count", "sumUs", "minUs", "maxUs").extend({ buckets: z.array(z.tuple([z.int(), z.int()])) });
const strings = z.array(z.string());

const shardSchema = z.object({
  program: z.string(),
  shard: z.object({ index: z.int().min(1), count: z.int().min(1).max(MAX_SHARDS) }),
  study: numbers("durationUs", "seed", "timelineFromUs").extend({
    title: z.string(),
    runs: z.int().min(1).max(MAX_RUNS),
    streams: strings.optional(),
    networks: z.array(z.object({ label: z.string(), file: z.string(), text: z.string() })),
    cases: z
      .array(
        z.object({
          network: z.int().min(0),
          set: strings,
          experiment: z.string().optional(),
          value: z.string().optional(),
        }),
      )
      .min(1)
      .max(MAX_CASES),
  }),
  results: z.array(
    z.object({
      task: z.int(),
      result: numbers(
        "runs",
        "simulatedUs",
        "formationUs",
        "frames",
        "retries",
        "collisions",
        "damagedFrames",
        "tokenLosses",
        "handoffs",
      ).extend({
        formed: z.boolean(),
        mobility: numbers("started", "failed"),
        streams: named(numbers("released", "missed", "failed").extend({ response: histogram })),
        rings: named(
          z.object({ masters: strings, rotation: histogram, tokenLosses: z.number(), outOfRing: named(histogram) }),
        ),
        domains: named(numbers("frames", "collisions", "damagedFrames", "busyUs")),
        repeaters: named(numbers("relayed", "dropped", "deepestQueue", "longestWaitUs")),
        bridges: named(named(z.number())),
        mobiles: named(numbers("handoffs", "missedFrames")),
      }),
      timeline: z.object({ lanes: strings, texts: strings, frames: z.array(z.array(z.number()).length(6)) }).optional(),
    }),
  ),
});

interface ShardFile {
  readonly program: string;
  readonly shard: Shard;
  readonly study: Study;
  readonly results: readonly TaskResult[];
}

/** One JSON document, piece by piece as the runs finish. It holds the whole study, so a merge needs nothing else. */
export async function* shardText(
  study: Study,
  shard: Shard,
  results: AsyncIterable<TaskResult>,
): AsyncGenerator<string> {
  yield `${JSON.stringify({ program: version, shard, study }).slice(0, -1)},"results":[`;
  let separator = "";
  for await (const result of results) {
    yield separator + JSON.stringify(result);
    separator = ",";
  }
  yield "]}\n";
}

function readShard(path: string): ShardFile {
  const text = decodeText(readBounded(path, MAX_SHARD_BYTES));
  const refuse = () => fileError(path, undefined, "not the whole output of simulate --shard: run that shard again");
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch {
    throw refuse();
  }
  if (!shardSchema.safeParse(data).success) throw refuse();
  const file = data as ShardFile;
  const { size, at } = tasksOf(file.study, file.shard);
  const complete = file.results.length === size && file.results.every(({ task }, n) => task === at(n));
  const known = file.study.cases.every(({ network }) => network < file.study.networks.length);
  if (!complete || !known || file.shard.index > file.shard.count) throw refuse();
  return file;
}

/** The study and all its results in order, from exactly one file for each shard. */
export function mergeShards(paths: readonly string[]): { study: Study; results: TaskResult[] } {
  // Machines may keep the same files in different folders.
  const identity = ({ program, shard, study: { title: _, networks, ...rest } }: ShardFile) =>
    JSON.stringify([program, shard.count, networks.map(({ text }) => text), rest]);
  const files = paths.map(readShard);
  const first = files[0] as ShardFile;
  const seen = new Map<number, string>();
  for (const [position, file] of files.entries()) {
    const path = paths[position] as string;
    if (identity(file) !== identity(first)) {
      const remedy = "give every shard the same version, files and options";
      throw fileError(path, undefined, `not of the same study as ${paths[0]}: ${remedy}`);
    }
    const twin = seen.get(file.shard.index);
    if (twin !== undefined)
      throw fileError(path, undefined, `shard ${file.shard.index} is ${twin} already: name each once`);
    seen.set(file.shard.index, path);
  }
  const { count } = first.shard;
  const missing = Array.from({ length: count }, (_, index) => index + 1).filter((index) => !seen.has(index));
  if (missing.length > 0) {
    const names = missing.slice(0, 10).map((index) => `${index}/${count}`);
    throw new ProfibusError(
      "invalid-argument",
      `${missing.length} of ${count} shards are missing: add ${names.join(", ")}`,
    );
  }
  return { study: first.study, results: files.flatMap(({ results }) => results).sort((a, b) => a.task - b.task) };
}
