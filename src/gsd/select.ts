import { MAX_DP_DATA } from "../dp/sap.js";
import { MAX_USER_PARAMETERS } from "../dp/set-parameters.js";
import { fileError, ProfibusError } from "../errors.js";
import { checkKeys, checkList } from "../text/keys.js";
import { chooseModules, moduleError, type Placed } from "./choose-modules.js";
import { chooseParameters, type Owner, type ParameterValues } from "./choose-parameters.js";
import type { Gsd, GsdModule, GsdParameter, ParameterBlock } from "./gsd.js";
import { blockBytes } from "./parameter-values.js";

export interface GsdChoice {
  /** In slot order, each with values of its own if need be. Presets and a compact station's only module are added. */
  readonly modules?:
    | readonly (string | { readonly name: string; readonly parameters?: ParameterValues | undefined })[]
    | undefined;
  /** By name, for the device and for every module that has the name; by `3:name` for slot 3 alone. */
  readonly parameters?: ParameterValues | undefined;
}

export interface GsdSetting {
  readonly parameter: GsdParameter;
  readonly value: number;
  /** False where the value is the default because none was given. */
  readonly chosen: boolean;
}

export interface SelectedModule {
  readonly slot: number;
  readonly module: GsdModule;
  /** Where its data starts in the slave's inputs and outputs. */
  readonly inputOffset: number;
  readonly outputOffset: number;
  readonly settings: readonly GsdSetting[];
}

export interface GsdSelection {
  /** For Chk_Cfg. */
  readonly config: Uint8Array;
  /** The user parameters, for Set_Prm. */
  readonly parameters: Uint8Array;
  readonly inputBytes: number;
  readonly outputBytes: number;
  readonly modules: readonly SelectedModule[];
  /** The values of the device's own parameters. */
  readonly settings: readonly GsdSetting[];
  readonly warnings: readonly string[];
}

/** Computes the bytes for a choice of modules and values, or refuses it. With nothing chosen, `config` may be empty. */
export function selectFromGsd(gsd: Gsd, choice: GsdChoice = {}): GsdSelection {
  checkKeys("a choice of modules", choice, ["modules", "parameters"]);
  if (!Array.isArray(gsd?.modules)) {
    throw new ProfibusError(
      "invalid-argument",
      "a choice needs the device's description first: use readGsd or parseGsd",
    );
  }
  checkList("modules", choice.modules ?? []);
  const warnings: string[] = [];
  const entries = (choice.modules ?? []).map((entry) => (typeof entry === "string" ? { name: entry } : entry));
  for (const entry of entries) checkKeys("a module", entry, ["name", "parameters"]);
  const placed = chooseModules(
    gsd,
    entries.map(({ name }) => name),
    warnings,
  );
  const moduleValues = entries.map((entry) => entry.parameters);
  const [device, ...owners] = chooseParameters(gsd, placed, choice.parameters ?? {}, moduleValues, warnings) as [
    Owner,
    ...Owner[],
  ];

  const parameters = bytesOf(gsd, "the device's parameters", [gsd.block], device);
  const config: number[] = [];
  let inputBytes = 0;
  let outputBytes = 0;
  const modules = placed.map(({ slot, module }, at): SelectedModule => {
    const owner = owners[at] as Owner;
    const selected = { slot, module, inputOffset: inputBytes, outputOffset: outputBytes, settings: settingsOf(owner) };
    parameters.push(...bytesOf(gsd, `module "${module.id}"`, module.blocks, owner));
    config.push(...module.config);
    inputBytes += module.inputBytes;
    outputBytes += module.outputBytes;
    if (module.blocks.length > 1) {
      warnings.push(`"${module.id}" is a PROFIsafe module: F_Par_CRC is not computed, and there is no safety layer`);
    }
    return selected;
  });
  const bytes = { config: Uint8Array.from(config), parameters: Uint8Array.from(parameters), inputBytes, outputBytes };
  checkLimits(gsd, placed, bytes, warnings);
  return { ...bytes, modules, settings: settingsOf(device), warnings: [...new Set(warnings)] };
}

function bytesOf(gsd: Gsd, what: string, blocks: readonly ParameterBlock[], { chosen }: Owner): number[] {
  return blocks.flatMap((block) => {
    if (block.fault === undefined) return [...blockBytes(block, chosen)];
    throw fileError(gsd.file, block.fault.line, `the bytes of ${what} cannot be computed: ${block.fault.message}`);
  });
}

function settingsOf({ parameters, chosen }: Owner): GsdSetting[] {
  return parameters.map((parameter) => ({
    parameter,
    value: chosen.get(parameter) ?? parameter.defaultValue,
    chosen: chosen.has(parameter),
  }));
}

function checkLimits(
  gsd: Gsd,
  placed: readonly Placed[],
  {
    config,
    parameters,
    inputBytes,
    outputBytes,
  }: Pick<GsdSelection, "config" | "parameters" | "inputBytes" | "outputBytes">,
  warnings: string[],
): void {
  const { limits } = gsd;
  const maxModules = limits.modules ?? (gsd.kind === "compact" ? gsd.modules.length : undefined);
  const checks: [what: string, count: number, device: number | undefined, frame: number][] = [
    ["modules", placed.length, maxModules, MAX_DP_DATA],
    ["input bytes", inputBytes, limits.inputBytes, MAX_DP_DATA],
    ["output bytes", outputBytes, limits.outputBytes, MAX_DP_DATA],
    ["input and output bytes", inputBytes + outputBytes, limits.dataBytes, 2 * MAX_DP_DATA],
    ["parameter bytes", parameters.length, limits.parameterBytes, MAX_USER_PARAMETERS],
    ["configuration bytes", config.length, undefined, MAX_DP_DATA],
  ];
  // A file whose limits rule out one of its own modules contradicts itself, and only the device can decide.
  const least = placed.filter(({ module, position }) => position !== undefined && !module.preset).length <= 1;
  for (const [what, count, device = Number.POSITIVE_INFINITY, frame] of checks) {
    const limit = Math.min(device, frame);
    if (count <= limit) continue;
    const excess = `${count} ${what} are too many: ${device <= frame ? gsd.model || "the device" : "a slave"} takes at most ${limit}`;
    const named = placed.some(({ position }) => position !== undefined);
    if (count > frame || (what === "modules" ? named : !least))
      throw moduleError(`${excess}; choose fewer or smaller modules`);
    warnings.push(`${excess} by its file, and may refuse them`);
  }
}
