import { resolveRadio } from "../../hal/radio/resolve.js";
import { type RadioSpec, radioMedium } from "../../hal/radio/spec.js";
import { ProfibusError } from "../../src/errors.js";
import { SYNC_BITS } from "../../src/fdl/parameters.js";
import type { Medium } from "../../src/phl/medium.js";
import { parseTime, type Time, usToBits } from "../../src/text/units.js";
import { type CellOptions, resolveCells } from "./cells.js";
import type { RepeaterConfig } from "./repeater-program.js";

export interface RepeaterSettings extends CellOptions {
  /** Where to be the base station. */
  readonly listen?: string | undefined;
  /** The base station to join, or several to hand off between. */
  readonly connect?: readonly string[] | undefined;
  readonly idle?: Time | undefined;
  readonly queue?: number | undefined;
  readonly maxWait?: Time | undefined;
}

const invalid = (message: string): ProfibusError => new ProfibusError("invalid-argument", message);

async function radioPorts(medium: Medium, settings: RepeaterSettings): Promise<Record<string, RadioSpec>> {
  const { listen, connect = [] } = settings;
  if ((listen === undefined) === (connect.length === 0)) {
    throw invalid("give either --listen HOST:PORT, for the base station, or --connect HOST:PORT, to join one");
  }
  if (connect.length > 1 || settings.stay !== undefined) return resolveCells(connect, medium, settings);
  const role = listen === undefined ? "connect" : "listen";
  return { radio: await resolveRadio(role, listen ?? (connect[0] as string), medium, settings) };
}

/** Checks the settings of a repeater whose wire runs at `baud`, and gives its radio ports. */
export async function planRepeater(
  baud: number,
  settings: RepeaterSettings,
): Promise<{ readonly config: RepeaterConfig; readonly radios: Record<string, RadioSpec> }> {
  const { stay, idle = `${SYNC_BITS}bit`, queue = 256, maxWait = "1s" } = settings;
  const idleUs = parseTime(idle, baud);
  const maxWaitUs = parseTime(maxWait, baud);
  if (usToBits(idleUs, baud) < SYNC_BITS) {
    throw invalid(`--idle ${idle} is too short for stations to find the start of a frame: use ${SYNC_BITS}bit or more`);
  }
  if (maxWaitUs <= idleUs) throw invalid(`--max-wait ${maxWait} would drop frames: make it longer than the idle time`);
  // The wire has paced the frames already, so on the radio they take no time.
  const radios = await radioPorts({ ...radioMedium(baud), charBits: 0 }, settings);
  const maxStallUs = Math.max(...Object.values(radios).map(({ maxDelayUs }) => maxDelayUs));
  const cells = Object.keys(radios);
  const baseStation = settings.listen !== undefined;
  return { radios, config: { cells, baseStation, stay, idleUs, queueLimit: queue, maxWaitUs, maxStallUs } };
}
