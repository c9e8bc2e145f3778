import { describe, expect, test } from "vitest";
import { decodeDiagnosis } from "../../../src/dp/diagnosis.js";
import { describeDiagnosis } from "../../../src/dp/diagnosis-words.js";
import { slaveFromGsd } from "../../../src/gsd/index.js";
import { parseHex } from "../../../src/text/hex.js";
import { choose, gsdOf, module, parameter, texts } from "./support.js";

const MODULAR = "Modular_Station = 1\n";
const IN_OUT = module("1 in", "0x10") + module("2 out", "0x21");
const ref = (offset, number) => `Ext_User_Prm_Data_Ref(${offset}) = ${number}\n`;

describe("modules", () => {
  test("come in the order named, with the place of their data", () => {
    const selection = choose(MODULAR + IN_OUT + module("both", "0xC0,0x41,0x82"), ["2 out", "1 in", "both", " 1  IN "]);
    expect(selection).toMatchObject({ config: "2110c0418210", inputBytes: 5, outputBytes: 6 });
    expect(selection.modules.map(({ slot, inputOffset, outputOffset }) => [slot, inputOffset, outputOffset])).toEqual([
      [1, 0, 0],
      [2, 0, 2],
      [3, 1, 2],
      [4, 4, 6],
    ]);
  });

  test("a wrong name gets the nearest right ones", () => {
    expect(() => choose(IN_OUT, ["2 outs"])).toThrow('Box has no module "2 outs"; did you mean "2 out" or "1 in"?');
  });

  test("a compact station's only module needs no asking, and one of two does", () => {
    expect(choose(module("only", "0x31")).config).toBe("31");
    expect(choose(module("only", "0x31"), ["only"]).config).toBe("31");
    expect(() => choose(module("only", "0x31"), ["only", "only"])).toThrow("2 modules are too many");
    expect(choose(IN_OUT).config).toBe("");
  });

  test("presets come first, once", () => {
    const body = MODULAR + module("p1", "0x01,0xAA", "Preset = 1") + IN_OUT + module("p2", "0x00", "PRESET=1");
    expect(choose(body).config).toBe("01aa00");
    expect(choose(body, ["1 in"]).config).toBe("01aa0010");
    expect(choose(body, ["p1", "p2", "1 in"])).toMatchObject({ config: "01aa0010", warnings: [] });
    expect(choose(body, ["1 in", "p2"])).toMatchObject({
      config: "01aa0010",
      warnings: [expect.stringMatching(/comes first/)],
    });
  });

  test("of two with one name the first is taken, with a warning that names the other", () => {
    const body = MODULAR + module("x", "0x10") + module("x ", "0x11");
    expect(choose(body, ["x"])).toMatchObject({ config: "10", warnings: [expect.stringContaining('"x #2"')] });
    expect(choose(body, ["x #2"])).toMatchObject({ config: "11", warnings: [] });
  });

  test.each([
    ["Max_Module = 2", ["1 in", "1 in", "1 in"], "3 modules are too many: Box takes at most 2"],
    ["Max_Input_Len = 1", ["1 in", "1 in"], "2 input bytes are too many"],
    ["Max_Output_Len = 3", ["2 out", "2 out"], "4 output bytes are too many"],
    ["Max_Data_Len = 2", ["1 in", "2 out"], "3 input and output bytes are too many"],
    ["Max_User_Prm_Data_Len = 100", ["big", "big"], "200 parameter bytes are too many"],
    ["", ["big", "big", "big"], "300 parameter bytes are too many: a slave takes at most 237"],
    ["", Array(123).fill("2 out"), "246 output bytes are too many: a slave takes at most 244"],
  ])("too many are refused: %s", (limit, names, message) => {
    const body = `${MODULAR}${limit}\n${IN_OUT}${module("big", "0x00", "Ext_Module_Prm_Data_Len = 100")}`;
    expect(() => choose(body, names)).toThrow(message);
    expect(choose(body, names.slice(1)).warnings).toEqual([]);
  });

  test("a file whose limits exclude its own module gets a warning", () => {
    expect(choose(`Max_Output_Len = 1\n${IN_OUT}`, ["2 out"]).warnings).toEqual([expect.stringMatching(/by its file/)]);
  });
});

describe("slots", () => {
  const modules = module("a", "0x10", "1") + module("b", "0x20", "2") + module("a", "0x11", "Module_Reference = 3");
  const body = `${MODULAR}${modules}SlotDefinition\nSlot(10) = "last" 2 2 , 3\nSlot(9) = "first" 1 1-2\nEndSlotDefinition`;

  test("get their defaults when no module is named, 10 after 9", () => {
    expect(choose(body)).toMatchObject({ config: "1020", modules: [{ slot: 9 }, { slot: 10 }], warnings: [] });
  });

  test("tell modules of one name apart", () =>
    expect(choose(body, ["a", "a"])).toMatchObject({ config: "1011", warnings: [] }));

  test("warn of a wrong module and an empty slot, and never move data", () => {
    expect(choose(body, ["a #2"])).toMatchObject({
      config: "11",
      warnings: [
        expect.stringMatching(/not allow "a #2" in slot 9/),
        expect.stringMatching(/slot 10 \(last\) has no module/),
      ],
    });
  });
});

describe("parameter bytes", () => {
  const typed = (type) => `${parameter(1, "p", type)}Ext_User_Prm_Data_Const(0) = 0xA5,0xA5\n${ref(1, 1)}`;

  test.each([
    ["Bit(1) 1 0-1", "a5a7", 0, "a5a5"],
    ["Bit(7) 0 0-1", "a525", 1, "a5a5"],
    ["BitArea(2-5) 0 0-15", "a581", 15, "a5bd"],
    ["Bit(0-3) 2 0-15", "a5a2", 9, "a5a9"],
    ["Unsigned8 0 0-255", "a500", 255, "a5ff"],
    ["Unsigned16 0x1234 0-65535", "a51234", "0xFFFE", "a5fffe"],
    ["Unsigned32 1 0-4294967295", "a500000001", 0xfedc_ba98, "a5fedcba98"],
    ["Signed8 -1 -128-127", "a5ff", -128, "a580"],
    ["Signed16 0xFFFF 0x8000-0x7FFF", "a5ffff", "-300", "a5fed4"],
    ["Signed32 -2 -2147483648-0", "a5fffffffe", -(2 ** 31), "a580000000"],
    ["Unsigned8 6 0,6,10", "a506", 10, "a50a"],
    ["Unsigned8 6", "a506", 200, "a5c8"],
  ])("%s", (type, byDefault, value, chosen) => {
    expect(choose(typed(type)).parameters).toBe(byDefault);
    expect(choose(typed(type), [], { p: value }).parameters).toBe(chosen);
  });

  test.each([
    ["Unsigned8 6 0,6,10", 7, '"p" must be 0, 6, 10, not 7'],
    ["Unsigned8 1 1-300", 256, '"p" must be 1 to 255, not 256'],
    ["Signed8 0 -5-5", -6, '"p" must be -5 to 5, not -6'],
    ["Unsigned8 1 0-9", 1.5, "not 1.5"],
    ["Unsigned8 1 0-9", "", "must be 0 to 9"],
  ])("a value out of range is refused: %s, %j", (type, value, message) => {
    expect(() => choose(typed(type), [], { p: value })).toThrow(message);
  });

  test("the Ext keywords replace User_Prm_Data and its length", () => {
    const plain = "User_Prm_Data_Len = 4\nUser_Prm_Data = 9,9,9,9\n";
    expect(choose(plain).parameters).toBe("09090909");
    expect(choose("User_Prm_Data_Len = 2").parameters).toBe("0000");
    expect(choose(`${plain}Ext_User_Prm_Data_Const(1) = 1,2`).parameters).toBe("000102");
    expect(choose(plain + parameter(1, "p", "Unsigned8 5 0-9") + ref(1, 1)).parameters).toBe("09050909");
  });

  test("a chosen value is not overwritten by a later default on the same bits", () => {
    const body =
      parameter(1, "bit", "Bit(0) 0 0-1") + parameter(2, "byte", "Unsigned8 16 0-255") + ref(0, 1) + ref(0, 2);
    expect(choose(body, [], { bit: 1 }).parameters).toBe("11");
  });

  test("each module's block follows in slot order, 10 after 9, at its declared length", () => {
    const body = `${MODULAR}Ext_User_Prm_Data_Const(0) = 0xEE\n${parameter(1, "p", "Unsigned8 0 0-99")}${module("m", "0x10", "Ext_Module_Prm_Data_Len = 2", ref(0, 1))}`;
    const values = Object.fromEntries([11, 10, 9, 2, 1].map((slot) => [`${slot}:p`, slot]));
    expect(choose(body, Array(11).fill("m"), values).parameters).toBe(`ee01000200${"0000".repeat(6)}09000a000b00`);
  });

  test("[SlotNumber] is filled in", () => {
    const body = `${MODULAR}Modul_Offset = 4\n${parameter(1, "[SlotNumber]", "Unsigned8 1 1-11")}${module("m", "0x10", ref(0, 1))}`;
    expect(choose(body, ["m", "m"]).parameters).toBe("0405");
  });

  test("a PROFIsafe block follows the module's own, with a warning", () => {
    const lines = [
      "F_Ext_Module_Prm_Data_Len = 2",
      "F_Ext_User_Prm_Data_Const(0) = 2,5",
      "Ext_User_Prm_Data_Const(0) = 7",
    ];
    expect(choose(module("f", "0x30", ...lines))).toMatchObject({
      parameters: "070205",
      warnings: [expect.stringMatching(/F_Par_CRC/)],
    });
  });
});

describe("parameter names and values", () => {
  const definitions =
    texts(1, { 0: "Off", 1: "On ", 2: "4", 3: "1.50", 9: "gone" }) +
    parameter(1, "Mode ", "Unsigned8 0 0-4", "Prm_Text_Ref = 1") +
    parameter(2, "gain", "Unsigned8 1 0-9");
  const body =
    MODULAR + definitions + ref(0, 1) + module("m", "0x10", ref(0, 1)) + module("twice", "0x10", ref(0, 2), ref(1, 2));
  const bytes = (modules, values) => choose(body, modules, values).parameters;

  test("a text counts in any case, and before the number that it looks like", () => {
    expect(["on", 1, "4", "0x4", 1.5].map((mode) => bytes([], { mode }))).toEqual(["01", "01", "02", "04", "03"]);
    expect(choose(body, [], { mode: 4 }).warnings).toEqual([expect.stringContaining("write 0x4 for the number")]);
  });

  test("a plain name counts everywhere, and a narrower one wins", () => {
    expect(bytes(["m", "m"], { mode: "on" })).toBe("010101");
    expect(bytes(["m", "m"], { "2:mode": 3, mode: "on", "device:mode": 0 })).toBe("000103");
    expect(bytes([{ name: "m", parameters: { mode: 2 } }, "m"], { mode: "on" })).toBe("010201");
  });

  test("a repeated name is numbered", () => {
    expect(bytes(["twice"], { "gain #2": 7 })).toBe("000107");
    expect(choose(body, ["twice"], { gain: 7 })).toMatchObject({
      parameters: "000701",
      warnings: [expect.stringContaining('"gain #2"')],
    });
  });

  test.each([
    [{ mod: 1 }, 'there is no parameter "mod" in this choice; did you mean "Mode"?'],
    [{ gain: 1 }, 'it belongs to modules such as "twice"'],
    [{ mode: "of" }, '"Mode" has no value "of"; did you mean "Off"'],
    [{ mode: "gone" }, '"Mode" has no value "gone"'],
    [{ "7:mode": 1 }, "no module is in slot 7; use one of device, 1"],
  ])("%j is refused", (values, message) => expect(() => bytes(["m"], values)).toThrow(message));
});

describe("a slave from a GSD file", () => {
  test("has the file's bytes, interval and features", () => {
    const body = `Min_Slave_Intervall = 25\nSync_Mode_supp = 1\nUser_Prm_Data = 1,2\n${module("m", "0x31")}`;
    expect(slaveFromGsd(gsdOf(body))).toMatchObject({
      ident: 0x1234,
      config: parseHex("31"),
      userParameters: parseHex("0102"),
      minInterval: "2500us",
      sync: true,
      freeze: false,
      failSafe: false,
      addressChange: false,
    });
  });

  test.each([
    ["DPV1_Slave = 1\nFail_Safe = 1", undefined, undefined],
    ["DPV1_Slave = 1\nC1_Read_Write_required = 1\nFail_Safe_required = 1", true, true],
    ["DPV1_Slave = 1\nUser_Prm_Data = 0x80,0,0", true, false],
    ["User_Prm_Data = 0x80,0,0", undefined, false],
  ])("is asked for DP-V1 and fail-safe only where it needs them: %j", (lines, dpv1, failSafe) => {
    const slave = slaveFromGsd(gsdOf(`${lines}\n${module("m", "0x31")}`));
    expect([slave.dpv1, slave.failSafe]).toEqual([dpv1, failSafe]);
  });

  test.each([
    ["WD_Base_1ms_supp = 1\nUser_Prm_Data = 4", "1ms"],
    ["DPV1_Slave = 1\nUser_Prm_Data = 4,0,0", "1ms"],
    ["WD_Base_1ms_supp = 1\nUser_Prm_Data = 0", undefined],
    ["User_Prm_Data = 4", undefined],
  ])("counts its watchdog as its parameters say: %j", (lines, base) => {
    expect(slaveFromGsd(gsdOf(`${lines}\n${module("m", "0x31")}`)).watchdogBase).toBe(base);
  });

  test("needs a module, and a slave's file", () => {
    expect(() => slaveFromGsd(gsdOf(IN_OUT))).toThrow('Box needs at least one module, such as "1 in"');
    expect(() => slaveFromGsd(gsdOf("Station_Type = 1"))).toThrow("describes a master");
  });

  test("words its diagnosis with the file's texts", () => {
    const gsd = gsdOf(`${MODULAR}Unit_Diag_Bit(0001) = "Too hot  "
      Unit_Diag_Not_Bit(2) = "No load voltage"
      Unit_Diag_Area = 8 - 10
      Value(5) = "Fuse 5"
      Unit_Diag_Area_End
      UnitDiagType = 129
      X_Unit_Diag_Area = 24-31
      X_Value(0x10) = "Sensor drift"
      X_Unit_Diag_Area_End
      EndUnitDiagType
      Channel_Diag(16) = "Clogged"
      ${module("pair", "0x10,0x20")}${module("pump", "0x20", 'Channel_Diag(17) = "Dry"')}`);
    const { diagnosisTexts } = slaveFromGsd(gsd, { modules: ["pair", "pump"] });
    const words = (blocks, dpv1) =>
      describeDiagnosis(decodeDiagnosis(parseHex(`08 04 00 02 12 34 ${blocks}`), { dpv1 }), diagnosisTexts);
    expect(words("03 02 05", false)).toEqual(["Too hot", "No load voltage", "Fuse 5"]);
    expect(words("05 81 01 00 10", true)).toEqual([expect.stringContaining("Sensor drift")]);
    expect(words("81 40 30 82 83 31", false)).toEqual([
      expect.stringMatching(/pair.*Clogged/),
      expect.stringMatching(/pump.*Dry/),
    ]);
  });
});

test("a chosen value leaves alone the flags that lie in the unused bits of its word", () => {
  const fields = parameter(1, "length", "Unsigned16 24 0-511") + parameter(2, "unit", "BitArea(3-4) 1 0-3");
  const gsd = fields + module("probe", "0x10", ref(0, 1), ref(0, 2));
  const choices = [{}, { length: 300 }, { unit: 2 }, { length: 511, unit: 0 }];
  expect(choices.map((values) => choose(gsd, [], values).parameters)).toEqual(["0818", "092c", "1018", "01ff"]);
});

test("a slave's file that ends before its modules gets a warning", () => {
  expect(choose("").warnings).toEqual(["box.gsd lists no module; has it been cut short?"]);
  expect(choose("Station_Type = 1").warnings).toEqual([]);
});
