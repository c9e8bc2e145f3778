import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { toHex } from "../../../src/text/hex.js";
import { jsonSchemaOf } from "../../../src/text/yaml-file.js";
import { modelsInFolder } from "../../../tools/dp-file/gsd-files.js";
import { readDpFile } from "../../../tools/dp-file/index.js";
import { dpFileSchema } from "../../../tools/dp-file/schema.js";
import { HEAD, module } from "../../src/gsd/support.js";
import { scratch } from "../../support/cli.js";

const example = (name) => fileURLToPath(new URL(`../../../examples/dp/${name}`, import.meta.url));

/** Reads a DP file that lies beside the example's GSD file and any others. */
function read(content, others = {}, options = {}) {
  const folder = scratch();
  copyFileSync(example("remote-io.gsd"), join(folder, "remote-io.gsd"));
  for (const [name, text] of Object.entries({ "dp.yaml": content, ...others })) writeFileSync(join(folder, name), text);
  return readDpFile(join(folder, "dp.yaml"), options);
}

/** A file whose slave `a` has these lines from line 5 on. */
const withSlave = (...lines) =>
  `version: 1\nslaves:\n  a:\n    address: 8\n${lines.map((line) => `    ${line}\n`).join("")}`;
const bytesOf = ({ slaves }) =>
  Object.values(slaves).map(({ ident, config, userParameters = [] }) => [ident, toHex(config), toHex(userParameters)]);
const EXAMPLE_BYTES = [
  [0x7e57, "1020d1", "000000010202ffe7"],
  [0x4224, "2111", "000000"],
];

test("the example gives its bus, its master and the bytes of both slaves", () => {
  const file = readDpFile(example("plant.yaml"));
  expect(bytesOf(file)).toEqual(EXAMPLE_BYTES);
  expect(file).toMatchObject({
    bus: { port: "/dev/ttyUSB0", baud: 19_200, hsa: 2 },
    master: { address: 2, slaves: file.slaves },
    warnings: [],
  });
  expect(file.slaves.station.minInterval).toBe("2000us");
  expect(file.slaves.valves.minInterval).toBeUndefined();
});

test("it gives the same in UTF-16 with Windows line ends, and with names in another case", () => {
  const text = readFileSync(example("plant.yaml"), "utf8").replace(/8 DI|Input filter|mA/g, (name) =>
    name.toUpperCase(),
  );
  expect(bytesOf(read(Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le")))).toEqual(EXAMPLE_BYTES);
});

test.each([
  ["config: 21", "21"],
  ["config: 0011", "0011"],
  ["config: 0x21", "21"],
  ["config: 10e1", "10e1"],
  ["config: 0x21,0X11", "2111"],
  ["config: [0x21, 17]", "2111"],
])("hex is read as typed, whatever YAML makes of it: %s", (line, config) => {
  expect(bytesOf(read(withSlave('ident: "0x0B0D"', line)))).toEqual([[0x0b0d, config, ""]]);
});

test("what is given by hand wins over the GSD file", () => {
  const file = read(withSlave("gsd: .\\remote-io.gsd", "config: 13 25", "minInterval: 9ms", "sync: false"));
  expect(bytesOf(file)).toEqual([[0x7e57, "1325", "00000001"]]);
  expect(file.slaves.a).toMatchObject({ minInterval: "9ms", sync: false, freeze: true });
});

test("a slow device raises max TSDR at the rate in use, and a rate that it lacks gets a warning", () => {
  const slow = { "slow.gsd": `${HEAD}93.75_supp = 1\nMaxTsdr_93.75 = 1000\n${module("m", "0x10")}` };
  expect(read(withSlave("gsd: slow.gsd"), slow, { baud: "93.75k" })).toMatchObject({
    bus: { maxResponse: "1000bit" },
    warnings: [],
  });
  const file = read(withSlave("gsd: slow.gsd"), slow);
  expect(file.bus).toEqual({ baud: 19_200 });
  expect(file.warnings).toEqual([expect.stringMatching(/dp.yaml:3: slaves.a: .* does not list 19.2k, only 93.75k/)]);
});

describe("a mistake names its line and its remedy", () => {
  const GSD = "gsd: remote-io.gsd";
  test.each([
    [["Ident: 1"], /:5: slaves.a.Ident: unknown key; did you mean "ident"/],
    [["ident: 1"], /:3: .* add gsd, or both ident and config/],
    [["ident: 0815", "config: 10"], /:5: .* write 0x0815/],
    [["ident: 0B0D", "config: 10"], /:5: .* must be hex such as 0x0b0d/],
    [["ident: 1", "config: 2 11"], /:6: .* "2" is not hex/],
    [["ident: 1", "config: c2 01"], /:6: .* ends inside a special identifier/],
    [["ident: 1", "config: 10", "watchdog: 500"], /:7: .* such as 500ms/],
    [["ident: 1", "config: 10", "inputs: 01 02"], /:3: .* makes 1 input byte, and inputs has 2/],
    [["modules: [8 DI]"], /:5: .* need a GSD file/],
    [["gsd: REMOTE-IO.GSD"], /:5: .* no such file; did you mean "remote-io.gsd"/],
    [[GSD], /:3: .* needs at least one module, such as "8 DI"/],
    [[GSD, "modules:", "  - 8 DI", "  - 8 D0"], /:8: .* no module "8 D0"; did you mean "8 DI" or "8 DO"/],
    [[GSD, `modules: [${"8 DI, ".repeat(9)}]`], /:6: .* 9 modules are too many/],
    [[GSD, "modules: [8 DI]", "parameters:", "  Input filtre: 1"], /:8: .* did you mean "Input filter"/],
    [
      [GSD, "modules:", "  - name: 2 AI", "    parameters:", "      Offset: 1001"],
      /:9: .* must be -1000 to 1000, not 1001/,
    ],
    [[GSD, "modules: [8 DI]", "parameters: { Input filter: 1 }", "userParameters: 00"], /:8: .* keep one of the two/],
  ])("%j", (lines, message) => expect(() => read(withSlave(...lines))).toThrow(message));

  test("a GSD file in place of the DP file", () => {
    expect(() => readDpFile(example("remote-io.gsd"))).toThrow("profibus gsd --write");
  });

  test("two slaves at one address, and none", () => {
    const twins = `${withSlave("ident: 1", "config: 10")}  b: { address: 8, ident: 1, config: 10 }`;
    expect(() => read(twins)).toThrow(/:7: slaves.b.address: 8 is the address of "a" too/);
    expect(() => read("version: 1\nslaves: {}")).toThrow(/:2: slaves: there is none/);
  });
});

test("a folder's GSD files give model names by ident, and a broken one is skipped", () => {
  const folder = scratch();
  mkdirSync(join(folder, "sub"));
  const files = {
    "box.GSD": HEAD,
    "box.gsg": HEAD.replace("Box", "Kasten"),
    "sub/box2.gse": HEAD.replace("Box", "Box  Mk2"),
    "sub/only.gsf": HEAD.replace("Box", "Boîte").replace("0x1234", "7"),
    "broken.gsd": "",
    "notes.txt": "",
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const skipped = [];
  expect(Object.fromEntries(modelsInFolder(folder, (message) => skipped.push(message)))).toEqual({
    4660: "Box / Box Mk2",
    7: "Boîte",
  });
  expect(skipped).toEqual([expect.stringContaining("broken.gsd: the file is empty")]);
  expect(() => modelsInFolder(join(folder, "none"))).toThrow("no such file or folder");
});

test("the JSON Schema is current; `vitest --update` writes it again", async () => {
  const schema = `${JSON.stringify(jsonSchemaOf(dpFileSchema, "profibus-ts DP file"), null, 2)}\n`;
  await expect(schema).toMatchFileSnapshot("../../../schemas/dp.schema.json");
});
