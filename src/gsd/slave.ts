import type { DiagnosisTexts } from "../dp/diagnosis-words.js";
import { Dpv1Status } from "../dp/set-parameters.js";
import type { DpSlaveDescription, DpSlaveSettings } from "../dp/settings.js";
import { fileError } from "../errors.js";
import { moduleError } from "./choose-modules.js";
import type { Gsd } from "./gsd.js";
import { type GsdChoice, type GsdSelection, selectFromGsd } from "./select.js";

/** With an address added, it serves `startDpMaster` as a slave and `startDpSlave` as the device itself. */
export type GsdSlave = Omit<DpSlaveDescription & DpSlaveSettings, "address">;

/** Describes the device with a choice of modules and values. `selectFromGsd` has the same choice's warnings. */
export function slaveFromGsd(gsd: Gsd, choice: GsdChoice = {}): GsdSlave {
  return slaveFromSelection(gsd, selectFromGsd(gsd, choice));
}

export function slaveFromSelection(gsd: Gsd, selection: GsdSelection): GsdSlave {
  const [first] = gsd.modules;
  if (selection.config.length === 0) {
    if (gsd.kind === "master") throw fileError(gsd.file, undefined, "this file describes a master; use the slave's");
    if (first === undefined) throw fileError(gsd.file, undefined, "it lists no module; describe the slave by hand");
    throw moduleError(`${gsd.model || gsd.file} needs at least one module, such as "${first.id}"`);
  }
  const { features } = gsd;
  const [status = 0] = selection.parameters;
  const switchedOn = features.dpv1 && (status & Dpv1Status.enable) !== 0;
  const countsMilliseconds = (features.dpv1 || features.fineWatchdog) && (status & Dpv1Status.watchdogBase1ms) !== 0;
  return {
    ident: gsd.ident,
    config: selection.config,
    userParameters: selection.parameters,
    minInterval: `${gsd.minIntervalUs}us`,
    sync: features.sync,
    freeze: features.freeze,
    diagnosisTexts: diagnosisTextsOf(gsd, selection),
    addressChange: features.setAddress,
    ...(countsMilliseconds && { watchdogBase: "1ms" }),
    // What the device merely offers stays at each side's default: the slave accepts it, and the master does not ask.
    ...(features.failSafe === features.failSafeRequired && { failSafe: features.failSafe }),
    ...((switchedOn || features.dpv1Required) && { dpv1: true }),
    ...(features.dpv1 && { identification: { orderNumber: gsd.orderNumber.replace(/[^ -~]/g, "?").slice(0, 20) } }),
  };
}

function diagnosisTextsOf(gsd: Gsd, selection: GsdSelection): DiagnosisTexts {
  const modules = selection.modules.map(({ module }) => module);
  const channelErrors = { ...gsd.diagnosisTexts.channelErrors };
  const entries = modules.flatMap((module) => Object.entries(module.channelErrors));
  for (const [code] of entries) {
    // The decoder has one list for the whole slave, so where modules differ it shows every meaning.
    const texts = modules.map((module) => module.channelErrors[+code] ?? gsd.diagnosisTexts.channelErrors?.[+code]);
    channelErrors[+code] = [...new Set(texts.filter(Boolean))].join(" / ");
  }
  return {
    ...gsd.diagnosisTexts,
    channelErrors,
    modules: modules.flatMap(({ name, identifiers }) => Array<string>(identifiers).fill(name)),
  };
}
