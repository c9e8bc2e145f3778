import { ProfibusError } from "../../src/errors.js";

export const MAX_SWEEP_VALUES = 200;

/** One setting, or several that move together, and the values to try. */
export interface Sweep {
  readonly path: string;
  readonly values: readonly string[];
}

const RANGE = /^(\d+(?:\.\d+)?)([a-zµ]*)\.\.(\d+(?:\.\d+)?)\2:(\d+(?:\.\d+)?)\2$/i;

/** Reads `PATH=A,B,C`, in which a value may be a range, `FROM..TO:STEP`, with one unit throughout. */
export function parseSweep(text: string, earlier?: Sweep): Sweep {
  const refuse = (message: string) => new ProfibusError("invalid-argument", `--sweep ${text}: ${message}`);
  if (earlier) throw refuse("only one sweep at a time; join paths that move together with +");
  const equals = text.indexOf("=");
  // A comma inside brackets belongs to a value such as {min: 1ms, max: 2ms}.
  const items = text
    .slice(equals + 1)
    .split(/,(?![^{[]*[}\]])/)
    .map((item) => item.trim());
  if (equals < 1 || items.includes("")) throw refuse("write PATH=A,B,C, as in timing.relayDelay=25us,100us,1ms");
  const tooMany = () => refuse(`more than the limit of ${MAX_SWEEP_VALUES} values; take a longer step`);
  const values = items.flatMap((item) => {
    if (!item.includes("..")) return item;
    const [, from, unit, to, step] = RANGE.exec(item) ?? [];
    const count = Math.floor((Number(to) - Number(from)) / Number(step) + 1e-9) + 1;
    if (!(count >= 1 && Number(step) > 0)) throw refuse("write a rising range in one unit, as in 25us..200us:25us");
    if (count > MAX_SWEEP_VALUES) throw tooMany();
    return Array.from(
      { length: count },
      (_, index) => `${Number((Number(from) + index * Number(step)).toPrecision(12))}${unit}`,
    );
  });
  if (values.length > MAX_SWEEP_VALUES) throw tooMany();
  return { path: text.slice(0, equals), values };
}
