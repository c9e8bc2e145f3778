import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { selectFromGsd } from "../../../src/gsd/index.js";
import { readDpFile, readGsd } from "../../../tools/dp-file/index.js";
import { writeDpFile } from "../../../tools/dp-file/write.js";
import { HEAD, module, parameter, texts } from "../../src/gsd/support.js";
import { scratch } from "../../support/cli.js";
import { corpusPath, corpusTable, describeCorpus } from "../../support/corpus.js";

function expectRoundTrip(folder, gsd, choice) {
  const path = join(folder, "dp.yaml");
  const selection = selectFromGsd(gsd, choice);
  writeDpFile(path, gsd, selection, { address: 2, force: true });
  const { slaves, master } = readDpFile(path);
  expect(slaves.device, gsd.file).toMatchObject({
    ident: gsd.ident,
    config: selection.config,
    userParameters: selection.parameters,
  });
  expect(master.address).not.toBe(2);
}

test("a written file gives the chosen bytes, whatever the names and texts are", () => {
  const folder = scratch();
  const names = texts(1, { 0: "1", 1: "same", 2: "same", 3: "null", 4: "a: #b", 5: "2", 6: "" });
  const refs = "Ext_User_Prm_Data_Ref(0) = 1\nExt_User_Prm_Data_Ref(1) = 1\n";
  const modules = module("007", "0x10", refs) + module("007", "0x11") + module("* a, b: {c}", "0x20", refs);
  writeFileSync(
    join(folder, "odd.gsd"),
    `${HEAD}Modular_Station = 1\n${names}${parameter(1, "1: x", "Unsigned8 0 0-7", "Prm_Text_Ref = 1")}${refs}${modules}`,
  );
  const gsd = readGsd(join(folder, "odd.gsd"));
  for (let value = 0; value <= 7; value++) {
    const parameters = { "device:1: x": `0x${value}`, "3:1: x #2": `0x${7 - value}` };
    expectRoundTrip(folder, gsd, { modules: ["007", "007 #2", "* a, b: {c}"], parameters });
  }
});

test("a field that shares its bits with another keeps its chosen value", () => {
  const folder = scratch();
  const fields = parameter(1, "bit", "Bit(0) 0 0-1") + parameter(2, "byte", "Unsigned8 16 0-255");
  writeFileSync(
    join(folder, "a.gsd"),
    `${HEAD}${fields}Ext_User_Prm_Data_Ref(0) = 1\nExt_User_Prm_Data_Ref(0) = 2\n${module("m", "0x10")}`,
  );
  expectRoundTrip(folder, readGsd(join(folder, "a.gsd")), { parameters: { bit: 1 } });
});

describeCorpus("vendors' GSD files", () => {
  test("a file written for each one's module with the most parameters gives the same bytes", () => {
    const folder = scratch();
    for (const { file } of corpusTable("gsd", "SOURCES.tsv").filter(({ modules }) => modules > 0)) {
      const gsd = readGsd(corpusPath("gsd", file));
      const [richest] = gsd.modules.toSorted((a, b) => b.parameters.length - a.parameters.length);
      expectRoundTrip(folder, gsd, { modules: [richest.id] });
    }
  });
});
