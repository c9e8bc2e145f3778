import { countBytes } from "../../../src/dp/bytes.js";
import { formatIdent } from "../../../src/dp/sap.js";
import type { Gsd, GsdFeatures, GsdLimits } from "../../../src/gsd/gsd.js";
import { describeChoices } from "../../../src/gsd/parameter-values.js";
import type { GsdSelection, GsdSetting } from "../../../src/gsd/select.js";
import { toHex } from "../../../src/text/hex.js";
import { formatRate, formatTime } from "../../../src/text/units.js";
import { colors, table } from "../output.js";
import { printable } from "../printable.js";

const FEATURES: Readonly<Record<keyof GsdFeatures, string>> = {
  autoBaud: "finds the rate by itself",
  sync: "sync",
  freeze: "freeze",
  setAddress: "address change",
  fineWatchdog: "1 ms watchdog",
  failSafe: "fail-safe",
  failSafeRequired: "needs fail-safe",
  dpv1: "DP-V1",
  dpv1Required: "needs DP-V1",
  class1Records: "class 1 records",
  class2Records: "class 2 records",
  identification: "I&M0",
};

const LIMITS: Readonly<Record<keyof GsdLimits, string>> = {
  modules: "modules",
  inputBytes: "bytes in",
  outputBytes: "bytes out",
  dataBytes: "bytes in and out",
  parameterBytes: "parameter bytes",
  diagnosisBytes: "diagnosis bytes",
};

const KINDS = { modular: "modular slave", compact: "compact slave", master: "master" } as const;

function facts(rows: Readonly<Record<string, string>>): string {
  return Object.entries(rows)
    .filter(([, text]) => text !== "")
    .map(([label, text]) => `${colors.bold(label.padEnd(15))} ${printable(text)}`)
    .join("\n");
}

function entriesOf<Name extends string>(words: Readonly<Record<Name, string>>): [Name, string][] {
  return Object.entries(words) as [Name, string][];
}

export function identityText(gsd: Gsd): string {
  const releases = { revision: gsd.revision, hardware: gsd.hardwareRelease, software: gsd.softwareRelease };
  return facts({
    Device: `${gsd.model} by ${gsd.vendor}, a ${KINDS[gsd.kind]}`,
    Ident: formatIdent(gsd.ident),
    About: gsd.info,
    "Order number": gsd.orderNumber,
    Releases: entriesOf(releases)
      .flatMap(([label, text]) => (text ? `${label} ${text}` : []))
      .join(", "),
    "Rates (MaxTsdr)": gsd.rates
      .map(({ baud, maxResponseBits: bits }) => formatRate(baud) + (bits === undefined ? "" : ` (${bits})`))
      .join(", "),
    "Poll interval": gsd.minIntervalUs > 0 ? `at least ${formatTime(gsd.minIntervalUs)}` : "",
    Features: entriesOf(FEATURES)
      .flatMap(([name, word]) => (gsd.features[name] ? word : []))
      .join(", "),
    Limits: entriesOf(LIMITS)
      .flatMap(([name, word]) => (gsd.limits[name] === undefined ? [] : `${gsd.limits[name]} ${word}`))
      .join(", "),
  });
}

/** The modules and slots that can be chosen, as tables. */
export function catalogueText({ modules, slots }: Gsd): string[] {
  const moduleRows = modules.map(({ id, preset, inputBytes, outputBytes, parameters, config }) => [
    id,
    inputBytes,
    outputBytes,
    parameters.length || "-",
    toHex(config, " ") + (preset ? " (preset)" : ""),
  ]);
  const slotRows = slots.map(({ number, name, defaultModule, modules: allowed }) => [
    number,
    name,
    defaultModule?.id ?? "-",
    allowed.length === modules.length ? "any" : allowed.map(({ id }) => id).join(" | "),
  ]);
  return [
    ...tableIfAny(["Module", "In", "Out", "Parameters", "Configuration"], moduleRows),
    ...tableIfAny(["Slot", "Name", "Default", "Modules"], slotRows),
  ];
}

/** Where each module's data is, every parameter with its value, and the bytes that come of it. */
export function selectionText(selection: GsdSelection): string[] {
  const span = (offset: number, length: number): string =>
    length === 0 ? "-" : length === 1 ? `byte ${offset}` : `bytes ${offset} to ${offset + length - 1}`;
  const moduleRows = selection.modules.map(({ slot, module, inputOffset, outputOffset }) => [
    slot,
    module.id,
    span(inputOffset, module.inputBytes),
    span(outputOffset, module.outputBytes),
  ]);
  const settingRows = (slot: number | string, settings: readonly GsdSetting[]) =>
    settings.map(({ parameter, value }) => {
      const text = parameter.texts.get(value) || String(value);
      return [
        slot,
        parameter.id,
        value === parameter.defaultValue ? text : { text, paint: colors.green },
        describeChoices(parameter),
      ];
    });
  const parameterRows = [
    ...settingRows("device", selection.settings),
    ...selection.modules.flatMap(({ slot, settings }) => settingRows(slot, settings)),
  ];
  const bytes = facts({
    Configuration: toHex(selection.config, " "),
    "User parameters": toHex(selection.parameters, " ") || "none",
    Data: `${countBytes(selection.inputBytes)} in, ${countBytes(selection.outputBytes)} out`,
  });
  return [
    ...tableIfAny(["Slot", "Chosen module", "Inputs", "Outputs"], moduleRows),
    ...tableIfAny(["Slot", "Parameter", "Value", "Allowed"], parameterRows),
    ...(moduleRows.length > 0 ? [bytes] : []),
  ];
}

function tableIfAny(...[head, rows]: Parameters<typeof table>): string[] {
  return rows.length > 0 ? [table(head, rows)] : [];
}
