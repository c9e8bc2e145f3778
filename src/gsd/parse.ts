import { fileError, ProfibusError } from "../errors.js";
import { decodeText } from "../text/decode-text.js";
import type { Gsd } from "./gsd.js";
import { readDevice } from "./read-device.js";
import { DiagnosisReader } from "./read-diagnosis.js";
import { ModulesReader } from "./read-modules.js";
import { BlockReader, ParameterDefinitions } from "./read-parameters.js";
import { type Statement, statementsOf, Unreadable, type Warn } from "./statements.js";

/** Large vendor files have a few hundred kilobytes and a thousand modules. */
export const MAX_GSD_BYTES = 8_000_000;
const MAX_MODULES = 10_000;
const MAX_WARNINGS = 100;
const MAX_ODDITIES = 10_000;
const MARKER = /^\s*#\s*profibus_dp\b/i;

/**
 * Reads a GSD file in any of the usual encodings. An oddity becomes a warning. One that leaves a module's bytes in
 * doubt also makes `selectFromGsd` refuse that module. `file` is the name for messages.
 */
export function parseGsd(content: Uint8Array | string, file = "GSD"): Gsd {
  const warnings = new Set<string>();
  let oddities = 0;
  const warn: Warn = (line, message) => {
    if (++oddities > MAX_ODDITIES)
      throw fileError(file, line, `over ${MAX_ODDITIES} lines make no sense; get a new copy`);
    if (warnings.size < MAX_WARNINGS) warnings.add(fileError(file, line, message).message);
    else warnings.add(`${file}: there are more than ${MAX_WARNINGS} warnings`);
  };
  const lines = linesOf(content, file);
  const marker = lines.findIndex((line) => MARKER.test(line));
  if (marker < 0) {
    if (!lines.some((line) => /^\s*ident_number\s*=/i.test(line))) throw fileError(file, undefined, whatElse(lines));
    warn(undefined, "the line #Profibus_DP is missing; the whole file is read");
  }

  const definitions = new ParameterDefinitions(warn);
  const modules = new ModulesReader(warn);
  const diagnosis = new DiagnosisReader();
  const deviceBlock = new BlockReader();
  const readers = [definitions, modules, diagnosis, deviceBlock];
  const others = new Map<string, Statement>();
  let previous = "";
  for (const statement of statementsOf(lines, marker + 1, warn)) {
    const { keyword, line } = statement;
    if (keyword === "module" && modules.count === MAX_MODULES) {
      throw new ProfibusError("limit-exceeded", `${file}:${line}: more than the limit of ${MAX_MODULES} modules`);
    }
    try {
      if (readers.some((reader) => reader.read(statement))) continue;
      if (keyword !== "" && keyword !== "?") {
        others.set(keyword, statement);
        continue;
      }
      const message =
        keyword === "" ? "these numbers belong to no keyword; is a backslash missing?" : "no keyword here";
      if (keyword === "" && /^(ext_)?user_prm_data(_const)?$/.test(previous)) deviceBlock.spoil(line, message);
      warn(line, message);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      warn(line, error.message);
    } finally {
      previous = keyword;
    }
  }

  const block = deviceBlock.finish(definitions, warn);
  return {
    ...readDevice(file, others, warn),
    ...modules.finish(definitions),
    block,
    parameters: block.parameters,
    diagnosisTexts: diagnosis.finish(),
    warnings: [...warnings],
  };
}

function linesOf(content: Uint8Array | string, file: string): string[] {
  if (content.length > MAX_GSD_BYTES) {
    const message = `${file}: larger than the limit of ${MAX_GSD_BYTES / 1e6} MB; is it the right file?`;
    throw new ProfibusError("limit-exceeded", message);
  }
  const text = typeof content === "string" ? content : decodeText(content);
  // DOS editors end a file with Ctrl-Z, and some tools pad it with zeros.
  return text
    .replaceAll("\x1a", "")
    .replaceAll("\0", "")
    .split(/\r{0,2}\n|\r/);
}

/** Says what a file is that is no GSD file. */
function whatElse(lines: readonly string[]): string {
  const start = lines.slice(0, 100).join("\n").slice(0, 20_000);
  if (/ISO15745Profile|GSDML/i.test(start)) {
    return "this GSDML file describes a PROFINET device; ask the vendor for the PROFIBUS file (.gsd, .gse or .gsg)";
  }
  if (start.startsWith("PK\x03\x04")) return "this is a ZIP archive; unpack it and name the GSD file inside";
  if (/<!doctype html|<html/i.test(start)) return "this is a web page; download the GSD file itself";
  if (lines.every((line) => line.trim() === "")) return "the file is empty";
  return "not a GSD file, since it has no line #Profibus_DP";
}
