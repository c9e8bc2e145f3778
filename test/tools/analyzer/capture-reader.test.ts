import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { parseHex } from "../../../src/text/hex.js";
import { openFrameJson } from "../../../tools/analyzer/lines.js";
import { PcapWriter } from "../../../tools/analyzer/pcap-writer.js";
import { scratch } from "../../support/cli.js";
import { PCAPNG, pcapBytes, read, START_UP } from "./captures.js";

const ALL = START_UP.join("");
const pairs = (hex) => hex.replace(/../g, "$& ");
const lines = (write) => Buffer.from(START_UP.map(write).join("\n"));
const dump = (hex, write, radix = 16) =>
  Buffer.from(
    hex
      .match(/.{1,32}/g)
      .map((row, index) => `${write((16 * index).toString(radix).padStart(4, "0"), row)}\n`)
      .join(""),
  );

test.each([
  ["raw bytes", () => parseHex(ALL)],
  ["a frame a line", () => Buffer.from(`\ufeff# Größe\r\n${START_UP.join(" # comment\r\n")}`)],
  ["a Latin-1 comment", () => Buffer.from(`# Größe\n${START_UP.join("\r")}`, "latin1")],
  ["a wrapped dump", () => Buffer.from(ALL.toUpperCase().replace(/.{14}/g, "$&\n"))],
  ["a byte a line", () => Buffer.from(ALL.replace(/../g, "0x$&,\n"))],
  ["UTF-16", () => Buffer.from(`\ufeff${START_UP.join("\r\n")}`, "utf16le")],
  ["big-endian UTF-16", () => Buffer.from(`\ufeff${START_UP.join("\r\n")}`, "utf16le").swap16()],
  ["C arrays", () => lines((hex) => `{${hex.replace(/../g, "0x$&, ")}}; // a frame`)],
  ["JSON", () => Buffer.from(JSON.stringify(START_UP))],
  ["dashes, in a DOS file", () => Buffer.from(`${lines((hex) => hex.match(/../g).join("-"))}\x1a`)],
  ["a log with directions", () => lines((hex, index) => `${["TX:", "<", ">", "[rx]"][index % 4]} ${hex}`)],
  ["xxd", () => dump(ALL, (at, row) => `0000${at}: ${row.replace(/..../g, "$& ").padEnd(40)} e5 #|`)],
  ["hexdump -C", () => dump(ALL, (at, row) => `0000${at}  ${pairs(row).replace(/.{24}/, "$& ")} |e5   #|`)],
  ["od", () => dump(ALL, (at, row) => `000${at} ${pairs(row)}`, 8)],
  ["tshark -x", () => lines((hex) => dump(hex, (at, row) => `${at}  ${pairs(row).padEnd(48)}  e5..`))],
  ["pcap", () => pcapBytes(START_UP)],
])("%s is recognised in any chunking", (_, make) => {
  const bytes = make();
  for (const chunk of [1, 2, 7, bytes.length]) expect(read(bytes, chunk).lines).toEqual(START_UP);
});

test("the shortest inputs are told apart", () => {
  expect(read(Uint8Array.of(0xe5)).lines).toEqual(["e5"]);
  expect(read(Uint8Array.of(0xdc, 0x31, 0x32)).lines).toEqual(["dc3132"]);
  expect(read(Buffer.from("e5")).lines).toEqual(["e5"]);
  expect(read(new Uint8Array(0)).lines).toEqual([]);
});

test("only the first line makes text a dump, whose last line may be a bare offset", () => {
  expect(read(Buffer.from("1000 0000\n0016\n1000\n0000 00 16")).lines).toEqual(["100000000016", "100000000016"]);
  expect(read(Buffer.from("# saved\r\n00000000  e5  |.|\r\n00000001\r")).lines).toEqual(["e5"]);
});

test.each(["", " ", "0x", ";"])("one endless line with the separator '%s' is read in parts", (separator) => {
  const text = Buffer.from(ALL.repeat(700).replace(/../g, `${separator}$&`));
  expect(read(text, 4099).lines.join("")).toBe(ALL.repeat(700));
});

test("a line with one broken frame does not swallow the next, and its data is not taken for a frame", () => {
  expect(read(Buffer.from("68 04 04 68 08 02 7d e5 00 16\ne5\n")).lines).toEqual([
    "checksum 6804046808027de50016",
    "e5",
  ]);
});

test("the printed JSON of a frame is that of the library's frame", () => {
  for (const hex of [
    ...START_UP,
    "dc0302",
    "68030368010f081816",
    "a28288083e3c020500ff0a35d116",
    "6804046888027d000716",
  ]) {
    const frame = decodeFrame(parseHex(hex));
    expect(`${openFrameJson(frame)}}`).toBe(JSON.stringify(frame));
  }
});

test("a compressed capture is refused, not decoded as noise", () => {
  expect(() => read(gzipSync(pcapBytes(START_UP)), 1)).toThrow("compressed");
});

test("text that is not hex is refused with its line", () => {
  expect(() => read(Buffer.from("e5\n\n10 0g\n"))).toThrow('capture:3: "0g" is not hex');
  expect(() => read(Buffer.from("2024-01-02 e5\n"))).toThrow("is not hex");
  expect(() => read(Buffer.from("0000  e5 e5\n*\n0020  e5\n"))).toThrow(
    "capture:2: this dump should go on at offset 2",
  );
});

test("pcap keeps times, and bytes rejected for their parity do not read back as good", () => {
  const path = join(scratch(), "a.pcap");
  const writer = new PcapWriter(path, { linkType: 147 });
  writer.write(1_800_000_000_999_999.5, parseHex("dc0202"));
  writer.writeBroken(5, parseHex("dc0203"));
  writer.writeBroken(6, parseHex("100802490016"));
  writer.close();
  expect(read(readFileSync(path))).toEqual({
    lines: ["dc0202", "truncated dc0203", "checksum 100802490016"],
    times: [1_800_000_001_000_000, 5, 6],
  });
});

test("a pcap file that is cut short gives its whole packets and a warning", () => {
  const { lines, warning } = read(pcapBytes(START_UP).subarray(0, -5));
  expect(lines).toEqual(START_UP.slice(0, -1));
  expect(warning).toContain("cut short");
});

test("zeros at the end of a pcap file are no frames", () => {
  expect(read(Buffer.concat([pcapBytes(START_UP), Buffer.alloc(4096)])).lines).toEqual(START_UP);
});

test("big-endian pcap with nanoseconds, and pcapng with several interfaces", () => {
  const classic = parseHex(
    "a1b23c4d 00020004 00000000 00000000 0000ffff 00000101 00000002 000005dc 00000001 00000001 e5",
  );
  expect(read(classic)).toEqual({ lines: ["e5"], times: [2_000_001.5] });
  const { lines, times } = read(PCAPNG, 3);
  expect(lines).toEqual(["dc0203"]);
  expect(times[0]).toBeCloseTo(4_294_968);
});

test("another link type and an impossible length are refused by name", () => {
  const changed = (at, ...bytes) => {
    const file = pcapBytes(START_UP);
    file.set(bytes, at);
    return () => read(file);
  };
  expect(changed(20, 1, 0)).toThrow("link type 1 is not PROFIBUS");
  expect(changed(35, 0x7f)).toThrow("damaged at byte 24");
  expect(() => read(PCAPNG.subarray(0, 48))).toThrow("link type 1 is not PROFIBUS");
});
