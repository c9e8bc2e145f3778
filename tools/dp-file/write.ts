import { writeFileSync } from "node:fs";
import { dirname, relative, resolve, sep } from "node:path";
import { Document, type YAMLMap } from "yaml";
import { fileSystemError } from "../../hal/files.js";
import { DEFAULT_BAUD } from "../../hal/realtime/open-bus.js";
import { fileError } from "../../src/errors.js";
import { isSlotNumber } from "../../src/gsd/choose-parameters.js";
import type { Gsd, GsdParameter } from "../../src/gsd/gsd.js";
import { findNamed } from "../../src/gsd/names.js";
import { describeChoices, writeValue } from "../../src/gsd/parameter-values.js";
import type { GsdSelection, GsdSetting } from "../../src/gsd/select.js";
import { inRanges } from "../../src/gsd/statements.js";
import { printable } from "../cli/printable.js";
import { DEFAULT_MASTER_ADDRESS } from "./read.js";

export interface StartingPoint {
  readonly address: number;
  readonly name?: string | undefined;
  readonly port?: string | undefined;
  readonly baud?: number | undefined;
  /** Replace a file that is there. */
  readonly force?: boolean | undefined;
}

/** Writes a DP file for one device. Each parameter that leaves a choice is in it, with its other values in a comment. */
export function writeDpFile(path: string, gsd: Gsd, selection: GsdSelection, start: StartingPoint): void {
  if (resolve(path) === resolve(gsd.file)) throw fileError(path, undefined, "this is the GSD file; name another");
  const text = dpFileText(relative(dirname(path), gsd.file).replaceAll(sep, "/"), gsd, selection, start);
  try {
    writeFileSync(path, text, { flag: start.force ? "w" : "wx" });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw fileSystemError(path, error);
    throw fileError(path, undefined, "it exists already; name another file, or add --force to replace it");
  }
}

function dpFileText(gsdPath: string, gsd: Gsd, selection: GsdSelection, start: StartingPoint): string {
  const document = new Document();
  const usual = gsd.rates.find(({ baud }) => baud >= DEFAULT_BAUD && baud !== 31_250) ?? gsd.rates[0];
  const { address, name = "device", port = "/dev/ttyUSB0", baud = usual?.baud ?? DEFAULT_BAUD } = start;
  const modules = selection.modules.map(({ module, settings }) => {
    const parameters = parameterMap(document, settings);
    return parameters ? { name: module.id, parameters } : module.id;
  });
  // A name of the device that a module has too would be set in both.
  const shared = (id: string): boolean => selection.modules.some(({ module }) => findNamed(module.parameters, id));
  const parameters = parameterMap(document, selection.settings, (id) => (shared(id) ? `device:${id}` : id));
  const onlyMaster = document.createNode(false);
  onlyMaster.comment = " true makes cycles faster, but then no other master can join, not even profibus scan";
  document.contents = document.createNode({
    version: 1,
    bus: { port, baud, address: address === DEFAULT_MASTER_ADDRESS ? 1 : DEFAULT_MASTER_ADDRESS, onlyMaster },
    slaves: { [name]: { address, gsd: gsdPath, modules, parameters } },
  });
  document.commentBefore = printable(` ${gsd.model} by ${gsd.vendor}. Run this file with: profibus dp master FILE`);
  return document.toString({ lineWidth: 0 });
}

function overlap(a: GsdParameter, b: GsdParameter): boolean {
  const start = ({ offset, type }: GsdParameter): number => 8 * offset + type.firstBit;
  return start(a) < start(b) + b.type.bits && start(b) < start(a) + a.type.bits;
}

function parameterMap(
  document: Document,
  settings: readonly GsdSetting[],
  keyOf = (id: string) => id,
): YAMLMap | undefined {
  const map = document.createNode({}) as YAMLMap;
  for (const { parameter, value, chosen } of settings) {
    const { id, allowed, defaultValue } = parameter;
    const fixed = allowed.every(({ min, max }) => min === defaultValue && max === defaultValue);
    if (fixed || isSlotNumber(parameter) || !inRanges(value, allowed)) continue;
    // Written out, a default would count as chosen, and win over a field that shares its bits.
    if (!chosen && settings.some((other) => other.parameter !== parameter && overlap(other.parameter, parameter)))
      continue;
    const node = document.createNode(writeValue(parameter, value));
    node.comment = ` ${printable(describeChoices(parameter))}`;
    map.add(document.createPair(keyOf(id), node));
  }
  return map.items.length > 0 ? map : undefined;
}
