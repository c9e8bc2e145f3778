import { type ErrorDetails, ProfibusError } from "../errors.js";
import { didYouMean } from "../text/nearest.js";
import type { Placed } from "./choose-modules.js";
import type { Gsd, GsdModule, GsdParameter } from "./gsd.js";
import { findNamed, plainName } from "./names.js";
import { type ParameterValue, readValue } from "./parameter-values.js";
import { inRanges, Unreadable } from "./statements.js";

export type ParameterValues = Readonly<Record<string, ParameterValue>>;

/** The device, or one module in its slot, with the values that differ from its defaults. */
export interface Owner {
  readonly slot: number | "device";
  readonly parameters: readonly GsdParameter[];
  readonly chosen: Map<GsdParameter, number>;
}

/** The name by which a file asks the configuration tool to fill in a module's slot. */
export function isSlotNumber({ name }: GsdParameter): boolean {
  return plainName(name) === "[slotnumber]";
}

/**
 * The values of the device, then of each module. A plain name counts wherever it occurs; `3:name`, `device:name` and a
 * module's own values count in one place, and win.
 */
export function chooseParameters(
  gsd: Gsd,
  placed: readonly Placed[],
  values: ParameterValues,
  moduleValues: readonly (ParameterValues | undefined)[],
  warnings: string[],
): Owner[] {
  const owners: Owner[] = [
    { slot: "device", parameters: gsd.parameters, chosen: new Map() },
    ...placed.map(({ slot, module }) => ({
      slot,
      parameters: module.parameters,
      chosen: slotNumbers(module, slot, warnings),
    })),
  ];
  const set = (among: readonly Owner[], name: string, value: ParameterValue, details: ErrorDetails): void => {
    try {
      setByName(gsd, among, name, value, warnings);
    } catch (error) {
      throw error instanceof Unreadable ? new ProfibusError("invalid-argument", error.message, details) : error;
    }
  };
  const entries = Object.entries(values).map(([key, value]) => ({ key, value, ...scopeOf(owners, key) }));
  for (const { key, value, among, name } of entries.sort((a, b) => b.among.length - a.among.length)) {
    set(among, name, value, { parameter: key });
  }
  for (const [at, { position }] of placed.entries()) {
    if (position === undefined) continue;
    for (const [name, value] of Object.entries(moduleValues[position] ?? {})) {
      set(owners.slice(at + 1, at + 2), name, value, { module: position, parameter: name });
    }
  }
  return owners;
}

function slotNumbers(module: GsdModule, slot: number, warnings: string[]): Map<GsdParameter, number> {
  const chosen = new Map<GsdParameter, number>();
  for (const parameter of module.parameters.filter(isSlotNumber)) {
    if (inRanges(slot, parameter.allowed)) chosen.set(parameter, slot);
    else warnings.push(`"${module.id}" is in slot ${slot}, which its [SlotNumber] does not allow; the default is sent`);
  }
  return chosen;
}

function scopeOf(owners: readonly Owner[], key: string): { among: readonly Owner[]; name: string } {
  const [, place, name = key] = /^\s*(\d+|device)\s*:(.*)$/i.exec(key) ?? [];
  const plain = place === undefined || owners.some(({ parameters }) => findNamed(parameters, key));
  if (plain) return { among: owners, name: key };
  const among = owners.filter(({ slot }) => slot === Number(place) || slot === place.toLowerCase());
  if (among.length > 0) return { among, name };
  const slots = owners.map(({ slot }) => slot).join(", ");
  throw new ProfibusError("invalid-argument", `"${key}": no module is in slot ${place}; use one of ${slots}`, {
    parameter: key,
  });
}

function setByName(gsd: Gsd, among: readonly Owner[], name: string, value: ParameterValue, warnings: string[]): void {
  let found = false;
  for (const { parameters, chosen } of among) {
    const parameter = findNamed(parameters, name);
    if (parameter === undefined) continue;
    found = true;
    chosen.set(parameter, readValue(parameter, value, warnings));
    const twin = parameters.find((other) => other.name === parameter.id && other !== parameter);
    if (twin)
      warnings.push(`several parameters are named "${twin.name}": this sets the first; "${twin.id}" is another`);
  }
  if (found) return;
  const elsewhere = gsd.modules.find(({ parameters }) => findNamed(parameters, name));
  const ids = among.flatMap(({ parameters }) => parameters.map(({ id }) => id));
  const hint = elsewhere
    ? `; it belongs to modules such as "${elsewhere.id}"`
    : didYouMean(name, ids) || "; there are none to set";
  throw new Unreadable(`there is no parameter "${name}" in this choice${hint}`);
}
