import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { describe } from "vitest";

const folder = process.env.PROFIBUS_CORPUS;

/** Tests on vendor files and real captures, which are not ours to ship. They report a skip without the folder. */
export const describeCorpus = describe.skipIf(!folder);

export const corpusPath = (...parts) => resolve(folder ?? "", ...parts);

/** The rows of a tab-separated file of the corpus, as objects. */
export function corpusTable(...parts) {
  const [head, ...rows] = readFileSync(corpusPath(...parts), "utf8")
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.split("\t"));
  return rows.map((row) => Object.fromEntries(head.map((name, column) => [name, row[column]])));
}
