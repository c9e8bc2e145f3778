/**
 * Options for `fc.assert`: brief and always the same by default. `npm run fuzz` multiplies the runs and picks a new
 * seed, which a failure prints.
 */
export const fuzzOptions = (runs = 200) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Math.ceil(runs * Number(process.env.FUZZ_FACTOR ?? 1)),
});
