import type { Command } from "commander";
import { createLogUpdate } from "log-update";
import { decodeDiagnosis } from "../../../src/dp/diagnosis.js";
import { formatIdent, Sap } from "../../../src/dp/sap.js";
import { MAX_ADDRESS } from "../../../src/fdl/frame-format.js";
import type { Master } from "../../../src/fdl/master-handle.js";
import { modelsInFolder } from "../../dp-file/gsd-files.js";
import { note, print, printJson, table } from "../output.js";
import { addToolOptions, asMaster, type ToolOptions } from "../tool-master.js";

interface ScanOptions extends ToolOptions {
  readonly gsd?: string;
}

interface Found {
  readonly address: number;
  readonly kind: "slave" | "master";
  readonly ident: number | undefined;
  readonly model: string | undefined;
}

/** A first request is never retried, and reading a diagnosis again does no harm. */
const IDENT_ATTEMPTS = 2;

async function readIdent(master: Master, to: number): Promise<number | undefined> {
  for (let attempt = 0; attempt < IDENT_ATTEMPTS; attempt++) {
    const { status, data } = await master.request({ to, dsap: Sap.diagnosis, ssap: Sap.master });
    if (status !== "no-reply") return decodeDiagnosis(data)?.ident;
  }
  return undefined;
}

async function scan(master: Master, models: ReadonlyMap<number, string>): Promise<Found[]> {
  const progress = process.stderr.isTTY ? createLogUpdate(process.stderr, { showCursor: true }) : undefined;
  const stations = await master
    .liveList({ onProgress: (address) => progress?.(`asking address ${address} of ${MAX_ADDRESS}`) })
    .finally(() => progress?.clear());
  progress?.done();
  const found: Found[] = [];
  for (const { address, kind } of stations) {
    const ident = kind === "slave" ? await readIdent(master, address) : undefined;
    found.push({ address, kind, ident, model: ident === undefined ? undefined : models.get(ident) });
  }
  return found;
}

function show(found: readonly Found[], withModels: boolean): void {
  const rows = found.map(({ address, kind, ident, model = "" }) => [
    address,
    kind,
    ident === undefined ? "" : formatIdent(ident),
    model,
  ]);
  print(table(["address", "kind", "ident", ...(withModels ? ["model"] : [])], rows));
}

export function define(command: Command): void {
  command.option("--gsd <folder>", "name each slave's model from the GSD files in this folder");
  addToolOptions(command).action(async (options: ScanOptions) => {
    const models = options.gsd === undefined ? new Map<number, string>() : modelsInFolder(options.gsd, note);
    const found = await asMaster(options, (master) => scan(master, models));
    if (options.json) printJson(found);
    else if (found.length > 0) show(found, options.gsd !== undefined);
    if (found.length === 0) note("no station answered: check --baud, --slot and the wiring, or run `profibus doctor`");
  });
}
