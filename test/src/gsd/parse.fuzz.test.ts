import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { checkConfig } from "../../../src/dp/config.js";
import { ProfibusError } from "../../../src/errors.js";
import { parseGsd, selectFromGsd } from "../../../src/gsd/index.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { HEAD } from "./support.js";

const EXAMPLE = readFileSync(new URL("../../../examples/dp/remote-io.gsd", import.meta.url), "utf8");
const WORDS = [
  ...new Set(EXAMPLE.match(/[\w.]+/g)),
  ...["Slot", "Preset", "Unit_Diag_Area", "Value", "User_Prm_Data", "F_Ext_User_Prm_Data_Ref", "__proto__"],
];
const piece = fc.oneof(
  fc.constantFrom(...WORDS),
  fc.constantFrom(...'"\\;,-=() \n\n\n', "-1", "243", "255", "4294967296", "0xC0", "\\\n"),
  fc.string({ unit: "binary", maxLength: 3 }),
);
const noise = fc.array(piece, { maxLength: 12 }).map((pieces) => pieces.join(""));

function unlessRefused(work) {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof ProfibusError)) throw error;
  }
}

/** Whatever is accepted must fit the frames and agree with the DP layer's reading of it. */
function check(content) {
  const gsd = unlessRefused(() => parseGsd(content));
  for (const { id } of gsd?.modules ?? []) {
    const selection = unlessRefused(() => selectFromGsd(gsd, { modules: [id, id] }));
    if (selection === undefined) continue;
    const { inputBytes, outputBytes } = selection;
    expect(checkConfig(selection.config)).toMatchObject({ inputBytes, outputBytes });
    expect(selection.parameters.length).toBeLessThanOrEqual(237);
  }
}

test("a damaged file is read or refused", () => {
  const edit = fc.tuple(fc.nat(EXAMPLE.length), fc.nat(20), noise);
  const apply = (text, [at, removed, inserted]) => text.slice(0, at) + inserted + text.slice(at + removed);
  fc.assert(
    fc.property(fc.array(edit, { maxLength: 30 }), (edits) => check(edits.reduce(apply, EXAMPLE))),
    fuzzOptions(400),
  );
});

test("so are keywords in any order, and any bytes", () => {
  const soup = fc.array(noise, { maxLength: 60 }).map((lines) => HEAD + lines.join("\n"));
  fc.assert(fc.property(fc.oneof(soup, fc.uint8Array({ maxLength: 300 })), check), fuzzOptions(400));
});

test.each([" ", "0", ",", '"', "(", "a", "\\\n", "\r", "-1 "])("a long run of %j is read in one pass", (run) => {
  for (const start of ["", 'Module = "m" ', 'Slot(1) = "s" 1 ']) {
    expect(parseGsd(`${HEAD}${start}${run.repeat(100_000)}x`).ident).toBe(0x1234);
  }
});
