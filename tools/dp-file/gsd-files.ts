import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileSystemError, readBounded } from "../../hal/files.js";
import { fileError, ProfibusError } from "../../src/errors.js";
import type { Gsd } from "../../src/gsd/gsd.js";
import { MAX_GSD_BYTES, parseGsd } from "../../src/gsd/parse.js";
import { didYouMean } from "../../src/text/nearest.js";

/** The last letter is the language: d for the default, e for English, g for German, and so on. */
export const GSD_NAME = /\.gs[a-z]$/i;
const MAX_FOLDER_ENTRIES = 50_000;

export function readGsd(path: string): Gsd {
  if (!existsSync(path)) {
    // Vendors name their files in any case, which matters here and did not on Windows.
    const hint = didYouMean(basename(path), gsdNamesIn(dirname(path)), 1);
    if (hint !== "") throw fileError(path, undefined, `no such file${hint}`);
  }
  return parseGsd(readBounded(path, MAX_GSD_BYTES), path);
}

function gsdNamesIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => GSD_NAME.test(name));
  } catch {
    return [];
  }
}

/**
 * The model names of the GSD files in a folder and below it, by ident number. Files that share an ident give their
 * names joined, the translations left out. A file that cannot be read is skipped.
 */
export function modelsInFolder(folder: string, onSkipped: (message: string) => void = () => {}): Map<number, string> {
  const found = new Map<number, { readonly model: string; readonly translated: boolean }[]>();
  for (const path of gsdPaths(folder)) {
    try {
      const { ident, model } = readGsd(path);
      found.set(ident, [...(found.get(ident) ?? []), { model, translated: !/[de]$/i.test(path) }]);
    } catch (error) {
      if (!(error instanceof ProfibusError)) throw error;
      onSkipped(error.message);
    }
  }
  return new Map(
    [...found].map(([ident, all]) => {
      const originals = all.filter(({ translated }) => !translated);
      const names = (originals.length > 0 ? originals : all).map(({ model }) => model.replace(/\s+/g, " "));
      return [ident, [...new Set(names)].join(" / ")];
    }),
  );
}

/** Links to folders are not followed, since they may form a loop. */
function gsdPaths(root: string): string[] {
  const paths: string[] = [];
  const folders = [root];
  let entries = 0;
  try {
    if (statSync(root).isFile()) return [root];
    for (const folder of folders) {
      for (const entry of readdirSync(folder, { withFileTypes: true })) {
        if (++entries > MAX_FOLDER_ENTRIES) {
          const message = `${root}: holds more than ${MAX_FOLDER_ENTRIES} entries; name the folder of GSD files itself`;
          throw new ProfibusError("limit-exceeded", message);
        }
        const path = join(folder, entry.name);
        if (entry.isDirectory()) folders.push(path);
        else if (GSD_NAME.test(entry.name) && (entry.isFile() || entry.isSymbolicLink())) paths.push(path);
      }
    }
  } catch (error) {
    throw fileSystemError(root, error);
  }
  return paths.sort();
}
