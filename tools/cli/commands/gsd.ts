import type { Command } from "commander";
import { ProfibusError } from "../../../src/errors.js";
import { checkStandardRate } from "../../../src/fdl/parameters.js";
import type { Gsd, GsdModule } from "../../../src/gsd/gsd.js";
import { findNamed } from "../../../src/gsd/names.js";
import { type GsdSelection, selectFromGsd } from "../../../src/gsd/select.js";
import { slaveFromSelection } from "../../../src/gsd/slave.js";
import { parseRate } from "../../../src/text/units.js";
import { readGsd } from "../../dp-file/gsd-files.js";
import type { StartingPoint } from "../../dp-file/write.js";
import { collect, integer, named } from "../arguments.js";
import { gsdJson } from "../gsd/json.js";
import { catalogueText, identityText, selectionText } from "../gsd/text.js";
import { note, print, printJson } from "../output.js";

interface Options extends Partial<StartingPoint> {
  readonly module?: string[];
  readonly set?: string[];
  readonly write?: string;
  readonly json?: boolean;
}

const FILE_OPTIONS = ["address", "name", "port", "baud", "force"] as const;
const EXAMPLE_ADDRESS = 3;

export function define(command: Command): void {
  command
    .argument("<file>", "a GSD file")
    .option("--module <name>", "choose a module; repeat it, in slot order", collect)
    .option("--set <name=value>", "set a parameter to a text or a number; 3:name=value for slot 3 alone", collect)
    .option("--json", "print one JSON document")
    .optionsGroup("Writing a DP file:")
    .option("--write <file>", "write a DP file for this choice, to run with dp master or dp slave")
    .option("--address <n>", `the slave's address (default: ${EXAMPLE_ADDRESS})`, integer("--address", 0, 125))
    .option("--name <name>", "the slave's name (default: device)")
    .option("--port <device>", "the port (default: /dev/ttyUSB0)")
    .option(
      "--baud <rate>",
      "the bit rate (default: 19200, if the device has it)",
      named("--baud", (text) => checkStandardRate(parseRate(text))),
    )
    .option("--force", "replace the file if it exists")
    .action(run);
}

async function run(path: string, options: Options): Promise<void> {
  const stray = options.write === undefined && FILE_OPTIONS.find((name) => options[name] !== undefined);
  if (stray) throw new ProfibusError("invalid-argument", `--${stray} is for the DP file: add --write FILE`);
  const gsd = readGsd(path);
  const warnings = [...gsd.warnings];
  const chosen = options.module !== undefined || options.set !== undefined || options.write !== undefined;
  let selection: GsdSelection | undefined;
  try {
    const parameters = Object.fromEntries((options.set ?? []).map((text) => splitSetting(gsd, text)));
    selection = selectFromGsd(gsd, { modules: options.module, parameters });
    warnings.push(...selection.warnings);
  } catch (error) {
    // A file whose defaults cannot be computed can still be looked at.
    if (chosen || !(error instanceof ProfibusError)) throw error;
    warnings.push(error.message);
  }
  const hint =
    selection && options.write !== undefined ? await write(options.write, gsd, selection, options) : undefined;

  if (options.json) {
    printJson(gsdJson(gsd, selection, warnings));
  } else {
    const catalogue = options.module === undefined ? catalogueText(gsd) : [];
    print([identityText(gsd), ...catalogue, ...(selection ? selectionText(selection) : [])].join("\n\n"));
    for (const warning of warnings) note(`warning: ${warning}`);
    if (!hint && gsd.modules.length > 1 && options.module === undefined) {
      note("Choose modules with --module NAME, in slot order, to see their parameters and bytes.");
    }
  }
  if (hint) note(hint);
}

/** Both names and texts may hold an equals sign, so the one that follows a known name counts. */
function splitSetting(gsd: Gsd, text: string): [name: string, value: string] {
  const places = [...text.matchAll(/=/g)].map(({ index }) => index);
  const known = (name: string): boolean =>
    [gsd, ...gsd.modules].some(({ parameters }) => findNamed(parameters, name.replace(/^(\d+|device):/i, "")));
  const at = places.findLast((place) => known(text.slice(0, place))) ?? places[0];
  if (at === undefined) throw new ProfibusError("invalid-argument", `--set "${text}" has no value: write NAME=VALUE`);
  return [text.slice(0, at), text.slice(at + 1)];
}

/** Returns what to do next. */
async function write(path: string, gsd: Gsd, selection: GsdSelection, options: Options): Promise<string> {
  const isPreset = ({ preset }: GsdModule): boolean => preset;
  const unfinished = selection.modules.every(({ module }) => isPreset(module)) && !gsd.modules.every(isPreset);
  if (!unfinished) slaveFromSelection(gsd, selection);
  // The YAML libraries take longer to load than the rest of this command takes to run.
  const { writeDpFile } = await import("../../dp-file/write.js");
  writeDpFile(path, gsd, selection, { ...options, address: options.address ?? EXAMPLE_ADDRESS });
  const steps = [
    ...(unfinished ? ["list the modules in it"] : []),
    ...(options.address === undefined ? [`change address ${EXAMPLE_ADDRESS} in it to the device's`] : []),
    `run: profibus dp master ${path}`,
  ];
  return `Wrote ${path}. Next, ${steps.join(", then ")}`;
}
