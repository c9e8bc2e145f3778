import type { Gsd, GsdModule } from "../../../src/gsd/gsd.js";
import { namedValues } from "../../../src/gsd/parameter-values.js";
import type { GsdSelection, GsdSetting } from "../../../src/gsd/select.js";

const idOf = ({ id }: { readonly id: string }): string => id;

/** The document of `profibus gsd --json`. */
export function gsdJson(gsd: Gsd, selection: GsdSelection | undefined, warnings: readonly string[]): object {
  const { vendor, model, ident, revision, hardwareRelease, softwareRelease, orderNumber, info, kind } = gsd;
  return {
    ...{ vendor, model, ident, revision, hardwareRelease, softwareRelease, orderNumber, info, kind },
    rates: gsd.rates,
    minIntervalUs: gsd.minIntervalUs,
    features: gsd.features,
    limits: gsd.limits,
    modules: gsd.modules.map(moduleJson),
    slots: gsd.slots.map(({ number, name, modules, defaultModule }) => ({
      number,
      name,
      modules: modules.map(idOf),
      defaultModule: defaultModule?.id,
    })),
    diagnosisTexts: gsd.diagnosisTexts,
    warnings,
    selection: selection ? selectionJson(selection) : null,
  };
}

function moduleJson({ name, id, config, inputBytes, outputBytes, preset, info, parameters }: GsdModule): object {
  return { name, id, config, inputBytes, outputBytes, preset, info, parameters: parameters.map(idOf) };
}

function selectionJson({ config, parameters, inputBytes, outputBytes, settings, modules }: GsdSelection): object {
  return {
    ...{ config, parameters, inputBytes, outputBytes },
    settings: settings.map(settingJson),
    modules: modules.map(({ slot, module, inputOffset, outputOffset, settings }) => ({
      ...{ slot, id: module.id, inputOffset, outputOffset },
      settings: settings.map(settingJson),
    })),
  };
}

function settingJson({ parameter, value }: GsdSetting): object {
  const { name, id, defaultValue, allowed } = parameter;
  return { name, id, value, defaultValue, allowed, texts: Object.fromEntries(namedValues(parameter)) };
}
