import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parseGsd } from "../../../src/gsd/index.js";
import { toHex } from "../../../src/text/hex.js";
import { choose, gsdOf, HEAD, module, parameter } from "./support.js";

const EXAMPLE = readFileSync(new URL("../../../examples/dp/remote-io.gsd", import.meta.url), "utf8");
const modulesOf = (body) => gsdOf(body).modules.map(({ id, config }) => [id, toHex(config)]);

test("identity, rates, features and limits are read", () => {
  expect(parseGsd(EXAMPLE)).toMatchObject({
    vendor: "profibus-ts",
    model: "Example remote I/O",
    ident: 0x7e57,
    orderNumber: "EXAMPLE-RIO-1",
    kind: "modular",
    minIntervalUs: 2000,
    features: { sync: true, dpv1: true, dpv1Required: false, identification: true },
    limits: { modules: 8, inputBytes: 32, outputBytes: 32, dataBytes: 64, parameterBytes: 32 },
    warnings: [],
  });
  expect(gsdOf("500_supp=1\nMaxTsdr_500=100\n9.6_supp=1\n12M_supp=0\nMaxTsdr_12M=800").rates).toEqual([
    { baud: 9600, maxResponseBits: undefined },
    { baud: 500_000, maxResponseBits: 100 },
  ]);
});

describe("a file gives the same result however it was saved", () => {
  const text = EXAMPLE.replace("Example remote I/O", "Meßgerät 20°");
  const saved = {
    "Latin-1": Buffer.from(text, "latin1"),
    "UTF-8": Buffer.from(text),
    "UTF-8 with a mark": Buffer.from(`\ufeff${text.slice(text.indexOf("#"))}`),
    "UTF-16": Buffer.from(`\ufeff${text}`, "utf16le"),
    "UTF-16, big-endian": Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    "CR LF": Buffer.from(text.replaceAll("\n", "\r\n")),
    "CR, as text": text.replaceAll("\n", "\r"),
    "Ctrl-Z at the end": Buffer.from(`${text.trimEnd()}\x1a`),
    "upper-case keywords and 0X": text.replace(/^[^"\n]*|0x\w+/gm, (word) => word.toUpperCase()),
    "lower-case keywords": text.replace(/^[^"\n]*/gm, (word) => word.toLowerCase()),
    "tabs and indentation": text.replace(/ += /g, "\t=\t").replace(/^/gm, "  "),
    "text before the marker": `Ident_Number = 1\nIt's "free\n${text}`,
    "a comment after the marker": text.replace("#Profibus_DP", "#Profibus_DP   ; the start"),
    "another section after it": `${text}#Profibus_FMS\nIdent_Number = 1\n`,
  };
  test.each(Object.keys(saved))("%s", (name) => expect(parseGsd(saved[name])).toEqual(parseGsd(text)));
});

test("leading zeros are decimal, and values may be negative", () => {
  const gsd = gsdOf(
    `${parameter("010", "t", "Signed16 -010 -0x20--5")}Ext_User_Prm_Data_Ref(01) = 10\n${module("m", "016")}`,
  );
  expect(gsd.parameters).toMatchObject([{ defaultValue: -10, allowed: [{ min: -32, max: -5 }] }]);
  expect(choose(gsd)).toMatchObject({ config: "10", parameters: "00fff6" });
});

describe("a backslash", () => {
  test.each([
    ["after the equals sign", 'Module = \\\n"a b" 0x10,0x20'],
    ["inside a string", 'Module = "a \\\nb" 0x10,0x20'],
    ["followed by spaces", 'Module = "a b" 0x10,\\  \t\n  0x20'],
    ["before a comment", 'Module = "a b" 0x10,\\ ; inputs\n0x20'],
    ["above a line of comment", 'Module = "a b" 0x10,\\\n; outputs\n0x20'],
    ["in place of a comma", 'Module = "a b" 0x10\\\n0x20'],
    ["that is missing after a comma", 'Module = "a b" 0x10,\n0x20'],
    ["too many", 'Module = "a b" 0x10,0x20,\\'],
  ])("%s", (_, lines) => {
    expect(modulesOf(`${lines}\nEndModule`)).toEqual([["a b", "1020"]]);
    expect(gsdOf(`${lines}\nEndModule`).warnings).toEqual([]);
  });

  test("in a comment continues nothing", () => {
    expect(modulesOf(`; see C:\\gsd\\\n${module("a", "0x10 ; in \\", "7")}`)).toEqual([["a", "10"]]);
  });
});

test("names may hold semicolons and quotes, be padded or repeated, and touch their bytes", () => {
  const body = `${module("a;b", "0x10")}Module="c"0x11\nEndModule\n${module("c   ", "0x12")}${module("C #2", "0x13")}`;
  expect(modulesOf(`${body}${module('19" rack', "0x14")}`)).toEqual([
    ["a;b", "10"],
    ["c", "11"],
    ["c #3", "12"],
    ["C #2", "13"],
    ['19" rack', "14"],
  ]);
});

test("references may have spaces in their brackets, and come before their definitions", () => {
  const body = `Ext_User_Prm_Data_Const ( 0 ) = 1, 2\nExt_User_Prm_Data_Ref( 1 ) = 5\n${parameter(5, "p", "BitArea( 4 - 5 ) 3 0 - 3")}`;
  expect(choose(body).parameters).toBe("0132");
});

test("a type may stand beside its parameter's name, and a text that lost its backslash spoils no bytes", () => {
  const body = 'ExtUserPrmData = 1 "p" Unsigned8 7 0-9\nEndExtUserPrmData\n';
  const lines = ['Info_Text = "Inputs,', '2 channels"', "Ext_User_Prm_Data_Ref(0) = 1"];
  expect(choose(body + module("m", "0x10", ...lines))).toMatchObject({ config: "10", parameters: "07" });
});

test("a module's own lines do not reach the device", () => {
  const gsd = gsdOf(
    `Info_Text = "device"\n${module("m", "0x10", 'Info_Text = "module"', "Ext_User_Prm_Data_Const(0) = 7")}`,
  );
  expect([gsd.info, gsd.modules[0].info, gsd.block.constants.length]).toEqual(["device", "module", 0]);
});

describe("an oddity is a warning with its line", () => {
  test.each([
    ["Max_Module = many", /box.gsd:4: "many" is not a number/],
    ['Vendor_Name = "open', /box.gsd:4: a closing quote is missing/],
    [`Module = "a" 0x10\n${module("b", "0x20")}`, /box.gsd:5: module "a" has no EndModule/],
    ['Module = "a" 0x10\n', /ends inside module "a"; has it been cut short/],
    [parameter(1, "p", "Unsigned8 9 0-3"), /box.gsd:5: the default 9 of "p" is not among/],
    [
      `${parameter(1, "p", "Bit(0) 0 0-1", "Prm_Text_Ref = 4")}Ext_User_Prm_Data_Ref(0) = 1`,
      /PrmText 4, which is not there/,
    ],
    ["Ext_User_Prm_Data_Const(0) = 1\nExt_User_Prm_Data_Ref(0) = 9", /box.gsd:5: parameter 9 is not defined/],
    ["User_Prm_Data_Len = 3\nUser_Prm_Data = 1", /box.gsd:5: User_Prm_Data has 1 bytes; the declared 3/],
    ["X_Ext_User_Prm_Data_Const(0) = 1", /box.gsd:4: .* Set_Ext_Prm/],
    ['Slot(1) = "s" 4 4', /box.gsd:4: slot 1 names no module/],
  ])("%s", (body, message) => expect(gsdOf(body).warnings).toEqual([expect.stringMatching(message)]));

  test("unknown keywords are none", () => expect(gsdOf('Own_Keyword(3) = "x"\nConstructor = 1').warnings).toEqual([]));

  test("a missing marker", () => {
    expect(parseGsd("Ident_Number = 7", "a")).toMatchObject({
      ident: 7,
      warnings: [expect.stringContaining("#Profibus_DP")],
    });
  });

  test("there are never many", () => expect(gsdOf("???\n".repeat(500)).warnings).toHaveLength(101));
});

describe("bytes that are in doubt are never sent, while other modules stay usable", () => {
  test.each([
    ["a bad digit", module("bad", "0x1G"), 4],
    ["more than a byte", module("bad", "0x100"), 4],
    ["no bytes", module("bad", ""), 4],
    ["a cut-off identifier", module("bad", "0xC2,0x01"), 4],
    ["bytes without their backslash", module("bad", "0x10", "0x20,0x21"), 5],
    ["a bad constant", module("bad", "0x10", "Ext_User_Prm_Data_Const(0) = 1,x"), 5],
    ["an undefined parameter", module("bad", "0x10", "Ext_User_Prm_Data_Ref(0) = 1"), 5],
    ["an unknown type", parameter(1, "p", "Float32 1 0-2") + module("bad", "0x10", "Ext_User_Prm_Data_Ref(0) = 1"), 8],
  ])("%s", (_, body, line) => {
    const gsd = gsdOf(body + module("good", "0x20"));
    expect(gsd.warnings).toEqual([expect.stringContaining(`box.gsd:${line}: `)]);
    expect(() => choose(gsd, ["bad"])).toThrow(`box.gsd:${line}: the bytes of module "bad" cannot be computed`);
    expect(choose(gsd, ["good"]).config).toBe("20");
  });

  test("the device's own bytes", () => {
    expect(() => choose("User_Prm_Data = 0x01\n0x02,0x03")).toThrow(/box.gsd:5: .* is a backslash missing/);
  });
});

test.each([
  ['<?xml version="1.0"?>\n<ISO15745Profile xmlns="x">', /describes a PROFINET device/],
  ["PK\x03\x04\x14\0", /ZIP archive/],
  ["<!DOCTYPE html>", /web page/],
  [" \n", /is empty/],
  ["version: 1", /not a GSD file/],
  ["#Profibus_DP\n", /Ident_Number is missing/],
  ["#Profibus_DP\nIdent_Number = 0x12345", /^f:2: Ident_Number: "0x12345" is not a number/],
])("another kind of file is named: %j", (text, message) => {
  expect(() => parseGsd(Buffer.from(text), "f")).toThrow(message);
});

test("files beyond the limits are refused", () => {
  expect(() => parseGsd(new Uint8Array(8_000_001))).toThrow("limit of 8 MB");
  expect(() => parseGsd(HEAD + module("m", "0x10").repeat(10_001))).toThrow("limit of 10000 modules");
  expect(() => gsdOf("1,\n".repeat(10_001))).toThrow("over 10000 lines make no sense");
  const references = "Ext_User_Prm_Data_Ref(0) = 1\n".repeat(2001);
  expect(() => choose(parameter(1, "p", "Bit(0) 0 0-1") + references)).toThrow("limit of 2000 parameters");
});
