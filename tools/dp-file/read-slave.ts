import { checkConfig } from "../../src/dp/config.js";
import type { DpFileSlave, DpSlaveSettings } from "../../src/dp/settings.js";
import { ProfibusError } from "../../src/errors.js";
import type { Gsd } from "../../src/gsd/gsd.js";
import { type GsdChoice, selectFromGsd } from "../../src/gsd/select.js";
import { slaveFromSelection } from "../../src/gsd/slave.js";
import { toBytes } from "../../src/text/hex.js";
import type { Path, YamlFile } from "../../src/text/yaml-file.js";
import type { DpFileEntries, SlaveEntry } from "./schema.js";

type File = YamlFile<DpFileEntries>;

/** Turns an entry of `slaves` into a description. What it gives by hand wins over what its GSD file gives. */
export function readSlave(
  file: File,
  name: string,
  gsd: Gsd | undefined,
  warn: (message: string) => void,
): DpFileSlave {
  const entry = file.value.slaves[name] as SlaveEntry;
  const path = ["slaves", name];
  const {
    gsd: _,
    modules,
    parameters,
    ident,
    config,
    userParameters,
    inputs,
    records,
    identification,
    ...plain
  } = entry;
  const bytes = (value: SlaveEntry["config"] & {}, ...keys: Path): Uint8Array =>
    file.at([...path, ...keys], () => toBytes(Array.isArray(value) ? value : typed(file, value, [...path, ...keys])));
  const byHand = {
    ...plain,
    ...(ident !== undefined && { ident: identOf(file, ident, [...path, "ident"]) }),
    ...(config !== undefined && { config: bytes(config, "config") }),
    ...(userParameters !== undefined && { userParameters: bytes(userParameters, "userParameters") }),
    ...(inputs !== undefined && { inputs: bytes(inputs, "inputs") }),
    ...(records && {
      records: records.map((record, at) => ({ ...record, data: bytes(record.data, "records", at, "data") })),
    }),
    ...(identification && { identification: plateOf(file, identification, [...path, "identification"]) }),
  };
  if (byHand.config) file.at([...path, "config"], () => checkConfig(byHand.config as Uint8Array, "it"));

  if (gsd === undefined) {
    if (modules ?? parameters)
      throw file.error([...path, modules ? "modules" : "parameters"], "these names need a GSD file: add gsd");
    if (byHand.ident === undefined || byHand.config === undefined)
      throw file.error(path, "describe this slave: add gsd, or both ident and config");
    return { ...byHand, ident: byHand.ident, config: byHand.config };
  }
  if (
    userParameters !== undefined &&
    (parameters ?? modules?.find((module) => typeof module === "object" && module.parameters))
  ) {
    throw file.error(
      [...path, "userParameters"],
      "these bytes would replace the named parameters: keep one of the two",
    );
  }
  try {
    const selection = selectFromGsd(gsd, choiceOf(file, entry, path));
    for (const warning of selection.warnings) warn(warning);
    const sent = {
      config: byHand.config ?? selection.config,
      parameters: byHand.userParameters ?? selection.parameters,
    };
    return { ...slaveFromSelection(gsd, { ...selection, ...sent }), ...byHand };
  } catch (error) {
    if (!(error instanceof ProfibusError) || error.code === "invalid-file") throw error;
    const { module, parameter } = error.details as { module?: number; parameter?: string };
    const inModule = module !== undefined ? ["modules", module] : parameter === undefined ? ["modules"] : [];
    throw file.error(
      [...path, ...inModule, ...(parameter === undefined ? [] : ["parameters", parameter])],
      error.message,
    );
  }
}

/** A value as it was typed, since YAML takes `0011`, `1e10` and `1.50` for numbers and forgets their form. */
function typed(file: File, value: string | number | boolean, path: Path): string {
  return file.source(path) ?? String(value);
}

function identOf(file: File, ident: string | number, path: Path): number {
  const source = typed(file, ident, path);
  if (/^0\d/.test(source)) throw file.error(path, `${source} would be read as decimal: write 0x${source}`);
  return Number(ident);
}

function plateOf(
  file: File,
  entry: NonNullable<SlaveEntry["identification"]>,
  path: Path,
): NonNullable<DpSlaveSettings["identification"]> {
  const { orderNumber = "", serialNumber = "", ...rest } = entry;
  return {
    ...rest,
    orderNumber: typed(file, orderNumber, [...path, "orderNumber"]),
    serialNumber: typed(file, serialNumber, [...path, "serialNumber"]),
  };
}

function choiceOf(file: File, { modules = [], parameters }: SlaveEntry, path: Path): GsdChoice {
  const values = (given: SlaveEntry["parameters"] = {}, ...keys: Path) =>
    Object.fromEntries(
      Object.entries(given).map(([key, value]) => [key, typed(file, value, [...path, ...keys, "parameters", key])]),
    );
  return {
    modules: modules.map((module, at) =>
      typeof module === "string"
        ? typed(file, module, [...path, "modules", at])
        : {
            name: typed(file, module.name, [...path, "modules", at, "name"]),
            parameters: values(module.parameters, "modules", at),
          },
    ),
    parameters: values(parameters),
  };
}
