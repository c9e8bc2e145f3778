import { describe, expect, test } from "vitest";
import { decodeAlarm, encodeAlarm } from "../../../src/dp/alarm.js";
import { checkConfig, decodeConfig } from "../../../src/dp/config.js";
import { decodeDiagnosis, encodeDiagnosis } from "../../../src/dp/diagnosis.js";
import { describeDiagnosis } from "../../../src/dp/diagnosis-words.js";
import { decodeDpv1, encodeDpv1 } from "../../../src/dp/dpv1.js";
import { decodeGlobalControl, encodeGlobalControl, groupMask } from "../../../src/dp/global-control.js";
import { decodeIdentification, encodeIdentification } from "../../../src/dp/identification.js";
import { dpServiceName } from "../../../src/dp/sap.js";
import {
  decodeSetParameters,
  encodeSetParameters,
  watchdogFactors,
  watchdogUs,
} from "../../../src/dp/set-parameters.js";
import { parseHex, toHex } from "../../../src/text/hex.js";

describe("configuration bytes", () => {
  test.each([
    ["21 11", 2, 2, 2],
    ["13 25 1f 1f 1f 27", 52, 14, 6],
    ["f3 f1", 12, 12, 2],
    ["00", 0, 0, 1],
    ["42 84 08 05", 5, 0, 1],
    ["81 c1 aa 10", 1, 4, 2],
    ["c0 01 7f", 128, 2, 1],
    ["4f 03 20", 4, 1, 2],
    ["04 00 00 ad c4", 0, 0, 1],
  ])("%s is %i in and %i out, in %i identifiers", (hex, inputBytes, outputBytes, count) => {
    const config = decodeConfig(parseHex(hex));
    expect([config.inputBytes, config.outputBytes, config.entries.length]).toEqual([inputBytes, outputBytes, count]);
  });

  test.each([
    ["", /empty/],
    ["c0 01", /ends inside a special identifier/],
    ["03 00", /ends inside/],
    ["5f".repeat(8), /256 input bytes/],
    ["00".repeat(245), /245 bytes/],
  ])("%#: a configuration that no slave can have is refused", (hex, message) => {
    expect(() => checkConfig(parseHex(hex))).toThrow(message);
  });
});

describe("Set_Prm", () => {
  test("is read and written", () => {
    const bytes = parseHex("b8 15 16 0b 0b0d 05 aabb");
    const parameters = decodeSetParameters(bytes);
    expect(parameters).toMatchObject({ lock: true, unlock: false, sync: true, freeze: true, ident: 0x0b0d, groups: 5 });
    expect(watchdogUs(parameters)).toBe(4_620_000);
    expect(encodeSetParameters(parameters)).toEqual(bytes);
    expect(decodeSetParameters(bytes.subarray(0, 6))).toBeUndefined();
  });

  test("a watchdog is never shorter than asked for, and its factors are never both 1", () => {
    expect(watchdogFactors(300_000)).toEqual([30, 1]);
    expect(watchdogFactors(1)).toEqual([2, 1]);
    expect(watchdogFactors(10e6)).toEqual([250, 4]);
    expect(watchdogFactors(15_000, 1)).toEqual([15, 1]);
    for (let ms = 25; ms < 650_000; ms += 997) {
      const [first, second] = watchdogFactors(ms * 1000);
      expect(Math.max(first, second)).toBeLessThan(256);
      expect(first * second * 10).toBeGreaterThanOrEqual(ms);
      expect(first * second * 10).toBeLessThan(ms * 1.01 + 10);
    }
    expect(() => watchdogFactors(700e6)).toThrow("use 650s or less");
  });
});

describe("diagnosis in words", () => {
  const words = (hex, texts, dpv1) => describeDiagnosis(decodeDiagnosis(parseHex(hex), { dpv1 }), texts);
  const FAULT = "08 0c 00 02 4224";

  test("the standard part", () => {
    expect(words("00 0c 00 02 4224")).toEqual([]);
    expect(words("42 05 80 ff 4224")).toEqual([
      "not ready for data exchange",
      "parameter fault",
      "wants parameters",
      "more diagnosis than it can send",
    ]);
    expect(words(FAULT)).toEqual(["the device reports a fault"]);
    expect(decodeDiagnosis(parseHex("02 05 00 ff 42"))).toBeUndefined();
    const fresh = { flags: ["not-ready", "wants-parameters"], master: undefined, ident: 0x0a35 };
    expect(toHex(encodeDiagnosis(fresh))).toBe("020500ff0a35");
  });

  test("device, module and channel blocks, without texts", () => {
    expect(words(`${FAULT} 03 82 3d  43 01 02  82 43 26  80 81 11  c1 00 00`)).toEqual([
      "device diagnosis 82 3d",
      "module 0 has a fault",
      "module 9 has a fault",
      "module 2, input channel 3: wire break",
      "module 0, output channel 1: error 17",
    ]);
  });

  test("with a GSD file's texts", () => {
    const texts = {
      bits: { 1: "fuse blown", 2: "hot" },
      notBits: { 0: "no air", 40: "beyond the block" },
      areas: [{ first: 6, last: 9, values: { 6: "valve 6 stuck" } }],
      channelErrors: { 17: "load voltage missing" },
      modules: ["8 DO"],
    };
    expect(words(`${FAULT} 03 82 3d 80 81 11`, texts)).toEqual([
      "no air",
      "fuse blown",
      "valve 6 stuck",
      "module 0 (8 DO), output channel 1: load voltage missing",
    ]);
  });

  test("DP-V1 alarms and statuses", () => {
    const texts = { types: { 129: { bits: { 24: "link lost" } } } };
    expect(words(`${FAULT} 05 81 00 00 01  05 82 00 00 38  06 02 03 09 beef  05 a0 01 00 00`, texts, true)).toEqual([
      "status of slot 0: link lost",
      "slot 2: wrong module",
      "slot 3: no module",
      "process alarm in slot 3 comes: be ef",
    ]);
  });

  test("a block that overruns is shown as it is", () => {
    expect(words(`${FAULT} 42 01 09 01`)).toEqual(["module 0 has a fault", "malformed diagnosis 09 01"]);
  });
});

test("Global_Control", () => {
  expect(toHex(encodeGlobalControl({ clear: true, freeze: true, groups: groupMask([1, 8]) }))).toBe("0a81");
  expect(decodeGlobalControl(parseHex("34 00"))).toMatchObject({
    sync: true,
    unsync: true,
    unfreeze: true,
    clear: false,
  });
  expect(() => groupMask([9])).toThrow("from 1 to 8");
});

describe("DP-V1", () => {
  test.each([
    ["request", "5e 01 2f f0", { kind: "read", slot: 1, index: 47, length: 240 }],
    ["response", "5e 01 2f 02 aabb", { kind: "record", slot: 1, index: 47, data: parseHex("aabb") }],
    ["request", "5f 01 2f 01 aa", { kind: "write", slot: 1, index: 47, data: parseHex("aa") }],
    ["response", "5f 01 2f 01", { kind: "written", slot: 1, index: 47, length: 1 }],
    ["response", "de 80 b0 07", { kind: "error", request: 0x5e, code1: 0xb0, code2: 7 }],
    ["request", "5c 03 02 09", { kind: "acknowledge", slot: 3, code: 2, specifier: 9 }],
    ["request", "57 000000 0190 0100 0000 0000 00020002 0000 0000", { kind: "initiate", timeoutUs: 4e6 }],
    ["response", "56 30 0064", { kind: "resource", sap: 48, timeoutUs: 1e6 }],
    ["response", "57 f0 0100 0000 0000 00020002 0000 0000", { kind: "initiated", maxLength: 240 }],
    ["request", "48", { kind: "idle" }],
    ["request", "58 00 20 00", { kind: "abort", reason: 0x20 }],
  ])("%s %s", (direction, hex, pdu) => {
    expect(decodeDpv1(parseHex(hex), direction)).toEqual(pdu);
    expect(encodeDpv1(pdu)).toEqual(parseHex(hex));
  });

  test("a record shorter than it says is no record", () => {
    expect(decodeDpv1(parseHex("5e 01 2f 03 aabb"), "response")).toBeUndefined();
  });

  test("an alarm keeps every bit that its acknowledgement repeats", () => {
    const alarm = decodeAlarm(parseHex("21 04 fe 99"));
    expect(alarm).toMatchObject({ type: "manufacturer", code: 33, slot: 4, specifier: "goes", sequence: 31 });
    expect(toHex(encodeAlarm(alarm))).toBe("052104fe99");
  });

  test("I&M0 has its fields in their places, and a device's control characters stay out", () => {
    const plate = { manufacturerId: 42, orderNumber: "AB-1", serialNumber: "S9", hardwareRevision: 3 };
    const record = encodeIdentification({ ...plate, softwareRevision: "V1.2.3" });
    const text = (words, length) => toHex(Buffer.from(words.padEnd(length)));
    const fields = `002a${text("AB-1", 20)}${text("S9", 16)}000356010203`;
    expect(toHex(record)).toBe(`0800fde8${"00".repeat(10)}${fields}00000000000001010000`);
    record[17] = 0x1b;
    expect(decodeIdentification(record)).toMatchObject({ ...plate, orderNumber: "A?-1", softwareRevision: "V1.2.3" });
    expect(() => encodeIdentification({ serialNumber: "x".repeat(17) })).toThrow("at most 16");
  });
});

test("services are named by both SAPs", () => {
  const names = [[], [60, 62], [51, 51], [3, 50], [60, 5], [undefined, 62]].map((saps) => dpServiceName(...saps));
  expect(names).toEqual(["Data_Exchange", "Slave_Diag", "DP-V1 class 1", "DP-V1 class 2", undefined, undefined]);
});
