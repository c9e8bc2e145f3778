import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { checkConfig } from "../../../src/dp/config.js";
import { parseGsd, selectFromGsd } from "../../../src/gsd/index.js";
import { decodeText } from "../../../src/text/decode-text.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { corpusPath, corpusTable, describeCorpus } from "../../support/corpus.js";
import { choose } from "./support.js";

const bytesOf = (file) => readFileSync(corpusPath("gsd", file));

describeCorpus("vendors' GSD files", () => {
  test("each gives its ident and its modules, and every module's bytes can be computed", () => {
    const rows = corpusTable("gsd", "SOURCES.tsv");
    expect(rows.length).toBeGreaterThan(100);
    for (const { file, ident, modules } of rows) {
      const gsd = parseGsd(bytesOf(file), file);
      expect([file, gsd.ident, gsd.modules.length, gsd.warnings]).toEqual([file, Number(ident), Number(modules), []]);
      for (const module of gsd.modules) {
        const { config, inputBytes, outputBytes } = selectFromGsd(gsd, { modules: [module.id] });
        expect(toHex(config), `${file}: ${module.id}`).toContain(toHex(module.config));
        expect(checkConfig(config)).toMatchObject({ inputBytes, outputBytes });
      }
    }
  });

  test("each of the smaller ones gives the same bytes in UTF-16, in upper case and with other line ends", () => {
    const allBytes = (gsd) =>
      [gsd.block, ...gsd.modules.flatMap(({ blocks }) => blocks)].map(({ constants }) => toHex(constants));
    const summary = (gsd) => [
      gsd.ident,
      choose(gsd).parameters,
      gsd.modules.map(({ config }) => toHex(config)),
      allBytes(gsd),
    ];
    for (const { file } of corpusTable("gsd", "SOURCES.tsv")) {
      if (bytesOf(file).length > 50_000) continue;
      const text = decodeText(bytesOf(file)).toUpperCase().replaceAll("\n", "\r");
      expect(summary(parseGsd(Buffer.from(`\ufeff${text}`, "utf16le"))), file).toEqual(
        summary(parseGsd(bytesOf(file))),
      );
    }
  });

  test("a gateway's user parameters are those that a Siemens master sent to it", () => {
    const request = corpusTable("captures", "siemens-master.tsv").find(({ hex }) =>
      /^68 .. .. 68 9A 82 .. 3D 3E/.test(hex),
    );
    const sent = parseHex(request.hex).subarray(9 + 7, -2);
    const modules = ["System setting", "16 Byte In", "16 Byte In", "16 Byte In", "8 Byte Out"];
    expect(choose(parseGsd(bytesOf("IPDS0B0D.gsd")), modules, { "baud rate": "9600 baud" }).parameters).toBe(
      toHex(sent),
    );
  });
});
