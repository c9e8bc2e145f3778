import { expect, test } from "vitest";
import { decodeText } from "../../../src/text/decode-text.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { nearest } from "../../../src/text/nearest.js";
import { formatTime, parseRate, parseTime } from "../../../src/text/units.js";
import { printable } from "../../../tools/cli/printable.js";

test.each(["0aff", "0A FF", "0x0a,0xFF", "0a:ff", "0xA 0xff", " 0x0a0xff\n"])("%j is hex", (text) => {
  expect(toHex(parseHex(text))).toBe("0aff");
});

test.each(["a", "0a f", "0x", "zz", "-1"])("%j is not hex", (text) => {
  expect(() => parseHex(text)).toThrow(/not hex/);
});

test("times carry a unit", () => {
  expect(["25us", "8 ms", "1.5s", "100bit"].map((text) => parseTime(text, 500_000))).toEqual([25, 8000, 1.5e6, 200]);
  for (const text of ["8", "-1s", "1e999s", "100bit"]) expect(() => parseTime(text)).toThrow(text);
  expect([25, 1234, 1.5e6].map(formatTime)).toEqual(["25us", "1.234ms", "1.5s"]);
});

test("rates take a prefix", () => {
  expect([187_500, "187.5k", "45.45k", "1.5M"].map(parseRate)).toEqual([187_500, 187_500, 45_450, 1_500_000]);
  for (const text of ["0", "fast", ""]) expect(() => parseRate(text)).toThrow(/not a bit rate/);
});

test("text reads the same in every encoding and line end", () => {
  const text = "Größe\r\n5 µs\rend\n";
  const saved = [
    Buffer.from(text),
    Buffer.from(`\ufeff${text}`),
    Buffer.from(text, "latin1"),
    Buffer.from(text, "utf16le"),
    Buffer.from(`\ufeff${text}`, "utf16le"),
    Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  ];
  expect(new Set(saved.map(decodeText))).toEqual(new Set(["Größe\n5 µs\nend\n"]));
  expect(decodeText(Uint8Array.of(0x80))).toBe("€");
});

test("the nearest name comes first", () => {
  expect(nearest("wachdog", ["address", "watchdog", "modules"], 1)).toEqual(["watchdog"]);
});

test("control characters reach a terminal as text", () => {
  expect(printable("a\x1b[2J\u202eü")).toBe("a\\x1b[2J\\u202eü");
});
