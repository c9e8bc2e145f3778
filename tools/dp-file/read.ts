import { dirname, isAbsolute, join } from "node:path";
import { readBounded } from "../../hal/files.js";
import { DEFAULT_BAUD } from "../../hal/realtime/open-bus.js";
import type { SerialOptions } from "../../hal/serial/spec.js";
import type { DpFileSlave, DpMasterSettings } from "../../src/dp/settings.js";
import { planSlave } from "../../src/dp/slave-plan.js";
import { fileError, ProfibusError } from "../../src/errors.js";
import { type BusSettings, busParameters } from "../../src/fdl/parameters.js";
import type { Gsd } from "../../src/gsd/gsd.js";
import { checkKeys } from "../../src/text/keys.js";
import { formatRate, parseRate, type Rate } from "../../src/text/units.js";
import { MAX_YAML_BYTES, parseYamlFile, type YamlFile } from "../../src/text/yaml-file.js";
import { GSD_NAME, readGsd } from "./gsd-files.js";
import { readSlave } from "./read-slave.js";
import { type DpFileEntries, dpFileSchema } from "./schema.js";

export const DEFAULT_MASTER_ADDRESS = 2;

export interface DpFile {
  /** For `openBus`. */
  readonly bus: BusSettings &
    SerialOptions & { readonly port?: string; readonly baud: number; readonly keyFile?: string };
  /** For `startDpMaster`, with the slaves. */
  readonly master: DpMasterSettings;
  /** Each for `startDpSlave`. */
  readonly slaves: Readonly<Record<string, DpFileSlave>>;
  readonly warnings: readonly string[];
  /** @internal */
  lineOf(slave: string): number | undefined;
}

/** Reads a DP file and the GSD files that it names. Give `baud` if it is to differ from the file's: MaxTsdr depends on it. */
export function readDpFile(path: string, options: { readonly baud?: Rate | undefined } = {}): DpFile {
  checkKeys("readDpFile", options, ["baud"]);
  if (GSD_NAME.test(path))
    throw fileError(path, undefined, "this is a GSD file; make a DP file of it with profibus gsd --write");
  const file = parseYamlFile(readBounded(path, MAX_YAML_BYTES), dpFileSchema, { file: path });
  const beside = (name: string): string => (isAbsolute(name) ? name : join(dirname(path), name.replaceAll("\\", "/")));
  const { address = DEFAULT_MASTER_ADDRESS, keyFile, ...bus } = file.value.bus ?? {};
  const baud = parseRate(options.baud ?? bus.baud ?? DEFAULT_BAUD);
  checkAddresses(file);

  const warnings: string[] = [];
  const devices = new Map<string, Gsd>();
  const slaves = Object.fromEntries(
    Object.entries(file.value.slaves).map(([name, entry]) => {
      const warn = (message: string): void => void warnings.push(file.error(["slaves", name], message).message);
      const gsdPath = entry.gsd && beside(entry.gsd);
      if (gsdPath && !devices.has(gsdPath)) devices.set(gsdPath, readNamedGsd(file, name, gsdPath));
      const gsd = devices.get(gsdPath ?? "");
      if (gsd?.rates[0] && !gsd.rates.some((rate) => rate.baud === baud)) {
        warn(
          `its GSD file does not list ${formatRate(baud)}, only ${gsd.rates.map((rate) => formatRate(rate.baud)).join(", ")}`,
        );
      }
      const slave = readSlave(file, name, gsd, warn);
      file.at(["slaves", name], () => planSlave(slave));
      return [name, slave];
    }),
  );

  const rates = [...devices.values()].flatMap((gsd) => gsd.rates.filter((rate) => rate.baud === baud));
  const slowest = Math.max(0, ...rates.map(({ maxResponseBits = 0 }) => maxResponseBits));
  return {
    bus: {
      ...(slowest > busParameters(baud).maxResponseBits && { maxResponse: `${slowest}bit` }),
      ...bus,
      baud,
      ...(keyFile !== undefined && { keyFile: beside(keyFile) }),
    },
    master: { ...file.value.master, address, slaves },
    slaves,
    warnings: [...[...devices.values()].flatMap((gsd) => gsd.warnings), ...warnings],
    lineOf: (slave) => file.line(["slaves", slave]),
  };
}

/** A fault inside the GSD file has its own line. One of the file as a whole gets the line that names it. */
function readNamedGsd(file: YamlFile<DpFileEntries>, name: string, path: string): Gsd {
  try {
    return readGsd(path);
  } catch (error) {
    if (!(error instanceof ProfibusError) || error.details.line !== undefined) throw error;
    throw file.error(["slaves", name, "gsd"], error.message);
  }
}

function checkAddresses(file: YamlFile<DpFileEntries>): void {
  const owners = new Map<number, string>();
  for (const [name, { address }] of Object.entries(file.value.slaves)) {
    const owner = owners.get(address);
    if (owner !== undefined)
      throw file.error(
        ["slaves", name, "address"],
        `${address} is the address of "${owner}" too: give each slave its own`,
      );
    owners.set(address, name);
  }
  if (owners.size === 0) throw file.error(["slaves"], "there is none: add a slave, with its address and its GSD file");
}
