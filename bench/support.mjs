import { table } from "#dist/tools/cli/output.js";

/** Prints a bench's rows: `{ measure, value, target?, met? }`. A missed target is shown, and is no failure. */
export function report(rows) {
  const verdict = (met) => (met === undefined ? "" : met ? "met" : "MISSED");
  const cells = rows.map(({ measure, value, target = "", met }) => [measure, String(value), target, verdict(met)]);
  console.log(table(["measure", "value", "target", ""], cells));
}

/** The value below which this share of the samples lies. */
export function percentile(samples, share) {
  const sorted = Float64Array.from(samples).sort();
  return sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))];
}

const ROUNDS = 3;

/** Each run's results, by name. They take turns, so that whatever else the computer does falls on all alike. */
export async function takeTurns(runs) {
  const results = Object.fromEntries(Object.keys(runs).map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, run] of Object.entries(runs)) results[name].push(await run());
  }
  return results;
}
