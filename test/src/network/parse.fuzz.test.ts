import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { ProfibusError } from "../../../src/errors.js";
import { parseNetwork } from "../../../src/network/parse.js";
import { plan } from "../../../src/planning/plan.js";
import { networkSettings } from "../../../src/planning/settings.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { exampleText } from "./support.js";

const TEXTS = ["mobile-crane", "radio-link", "usb-repeaters", "bridge-study"].map(exampleText);

/** Whatever the input: a plan of finite numbers, or one of our errors that names the file. */
function plansOrRefuses(input) {
  let result: object;
  try {
    const network = parseNetwork(input, { file: "f.yaml" });
    result = plan(network);
    for (const station of network.stations) networkSettings(network).parameters(station);
  } catch (error) {
    if (!(error instanceof ProfibusError)) throw error;
    expect(error.message).toMatch(/^f\.yaml(:\d+)?: /);
    return;
  }
  JSON.stringify(result, (key, value) => {
    if (typeof value === "number" && !Number.isFinite(value)) throw new Error(`${key} is ${value}`);
    return value;
  });
}

test("any bytes", () => {
  fc.assert(fc.property(fc.uint8Array({ maxLength: 200 }), plansOrRefuses), fuzzOptions(100));
});

test("damaged text", () => {
  const insert = fc.constantFrom(
    "",
    "\n",
    "\t",
    ":",
    "- ",
    "? ",
    "&a ",
    "*a",
    "!!set ",
    "!x ",
    "{",
    "]",
    '"',
    "|",
    "<<: ",
    "%",
    "---\n",
    "\0",
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(12), insert), { minLength: 1, maxLength: 3 });
  const damage = (text, [at, cut, added]) =>
    text.slice(0, at % text.length) + added + text.slice((at % text.length) + cut);
  fc.assert(
    fc.property(fc.constantFrom(...TEXTS), edits, (text, each) => plansOrRefuses(each.reduce(damage, text))),
    fuzzOptions(100),
  );
});

test("values that are swapped, missing or extreme", () => {
  const slots = (node) =>
    Object.entries(node).flatMap(([key, value]) => [
      [node, key],
      ...(value && typeof value === "object" ? slots(value) : []),
    ]);
  const extreme = fc.constantFrom(
    undefined,
    null,
    0,
    -1,
    1,
    126,
    255,
    1e30,
    "0s",
    "1ns",
    "10s",
    "9e99h",
    "1bit",
    "300",
    "999M",
    [],
    {},
    "toString",
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.option(extreme, { nil: "swap", freq: 2 })), {
    minLength: 1,
    maxLength: 2,
  });
  const sources = TEXTS.map((text) => parse(text));
  fc.assert(
    fc.property(fc.constantFrom(...sources), edits, (original, each) => {
      const source = structuredClone(original);
      for (const [target, donor, value] of each) {
        const all = slots(source);
        const [node, key] = all[target % all.length];
        // A value from under the same key elsewhere is the likeliest to pass the schema.
        const alike = all.filter(([, other]) => other === key);
        node[key] = structuredClone(value === "swap" ? alike[donor % alike.length][0][key] : value);
      }
      plansOrRefuses(JSON.stringify(source));
    }),
    fuzzOptions(150),
  );
});
