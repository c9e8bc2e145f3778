import { MAX_DP_DATA } from "../dp/sap.js";
import { ProfibusError } from "../errors.js";
import { sameBytes } from "../text/hex.js";
import { didYouMean } from "../text/nearest.js";
import type { Gsd, GsdModule } from "./gsd.js";
import { findNamed } from "./names.js";

export interface Placed {
  readonly slot: number;
  readonly module: GsdModule;
  /** Where the user's list names it; `undefined` for a module that came without asking. */
  readonly position: number | undefined;
}

type Wanted = Omit<Placed, "slot">;

/** The error of a choice. `module` in its details is the place in the user's list, so that a file can name the line. */
export function moduleError(message: string, position?: number): ProfibusError {
  return new ProfibusError("invalid-argument", message, position === undefined ? {} : { module: position });
}

/** Turns names into modules in their slots, with those that need no asking. */
export function chooseModules(gsd: Gsd, names: readonly string[], warnings: string[]): Placed[] {
  if (names.length > MAX_DP_DATA) throw moduleError(`${names.length} modules are too many for any slave`);
  if (gsd.modules.length === 0 && gsd.kind !== "master") {
    warnings.push(`${gsd.file} lists no module; has it been cut short?`);
  }
  const named = names.map((name, position) => ({ module: findModule(gsd, name, position), position }));
  const wanted = withPresets(gsd, named, warnings);
  if (names.length === 0)
    wanted.push(...defaults(gsd, wanted.length).map((module) => ({ module, position: undefined })));

  let slot = gsd.firstSlot - 1;
  const placed = wanted.map((item, at): Placed => {
    slot = gsd.slots[at]?.number ?? slot + 1;
    return { ...item, slot, module: item.position === undefined ? item.module : fit(gsd, item.module, at, warnings) };
  });
  const open = gsd.slots[placed.length];
  if (open?.defaultModule !== undefined && names.length > 0) {
    warnings.push(`slot ${open.number} (${open.name}) has no module; the file's default is "${open.defaultModule.id}"`);
  }
  return placed;
}

function findModule(gsd: Gsd, name: string, position: number): GsdModule {
  const module = findNamed(gsd.modules, name);
  if (module !== undefined) return module;
  const ids = gsd.modules.map(({ id }) => id);
  throw moduleError(`${gsd.model || gsd.file} has no module "${name}"${didYouMean(name, ids)}`, position);
}

/** Presets come first, in the file's order. Naming one does not make it two. */
function withPresets(gsd: Gsd, named: readonly Wanted[], warnings: string[]): Wanted[] {
  const rest = [...named];
  const presets = gsd.modules
    .filter(({ preset }) => preset)
    .map((module): Wanted => {
      const at = rest.findIndex((item) => item.module.preset && item.module.name === module.name);
      if (at > 0 && !rest[0]?.module.preset) warnings.push(`"${module.id}" is a preset module, so it comes first`);
      return { module, position: at < 0 ? undefined : rest.splice(at, 1)[0]?.position };
    });
  return [...presets, ...rest];
}

/** What follows the presets when no module is named: the only one there is, or each slot's default. */
function defaults({ kind, modules, slots, limits }: Gsd, presets: number): readonly GsdModule[] {
  if (modules.length === 1 && presets === 0 && (kind === "compact" || limits.modules === 1)) return modules;
  const chosen = slots.slice(presets, limits.modules).map(({ defaultModule }) => defaultModule);
  const gap = chosen.indexOf(undefined);
  return chosen.slice(0, gap < 0 ? undefined : gap) as GsdModule[];
}

/**
 * Of several modules with one name, the one that the slot allows. A module in the wrong slot stays there, with a
 * warning: moving it would shift the user's inputs and outputs, and the device checks its configuration anyway.
 */
function fit(gsd: Gsd, module: GsdModule, at: number, warnings: string[]): GsdModule {
  if (module.preset) return module;
  const slot = gsd.slots[at];
  const allowed = slot?.modules ?? gsd.modules;
  const [first, ...twins] = allowed.filter((other) => other === module || other.name === module.id);
  if (slot !== undefined && first === undefined) {
    const hint = didYouMean(
      module.id,
      allowed.map(({ id }) => id),
    );
    warnings.push(`the file does not allow "${module.id}" in slot ${slot.number} (${slot.name})${hint}`);
  }
  const twin = twins.find(({ config }) => !sameBytes(config, (first as GsdModule).config));
  if (twin) warnings.push(`several modules are named "${twin.name}": the first is used; "${twin.id}" is another`);
  return first ?? module;
}
