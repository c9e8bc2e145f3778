import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { CaptureReader } from "../../../tools/analyzer/capture-reader.js";
import { PcapWriter } from "../../../tools/analyzer/pcap-writer.js";
import { scratch } from "../../support/cli.js";

/** A valve terminal at address 8 starting up with master 2. */
export const START_UP = [
  ["100802495316", "100208000a16"],
  ["6805056888826d3c3ef116", "680b0b688288083e3c020500ff0a35d116"],
  ["6813136888825d3d3eb81e01000a3501000000820000007b16", "e5"],
  ["6806066888827d3e3e212416", "e5"],
  ["6805056888825d3c3ee116", "680b0b688288083e3c000c00020a35d916"],
  ["6805056808027d1414af16", "e5"],
].flat();

/** Saves frames, given as hex, 1 ms apart. */
export function pcapFile(frames, linkType = undefined) {
  const path = join(scratch(), "capture.pcap");
  const writer = new PcapWriter(path, { linkType });
  for (const [index, hex] of frames.entries()) writer.write(1e15 + index * 1000, parseHex(hex));
  writer.close();
  return path;
}

export const pcapBytes = (frames) => new Uint8Array(readFileSync(pcapFile(frames)));

/** Reads a capture in chunks of this size. Gives hex for a frame and `reason hex` for broken bytes. */
export function read(bytes, chunk = Math.max(1, bytes.length), format = "auto") {
  const result = { lines: [], times: [], warning: undefined };
  const add = (line, timeUs) => {
    result.lines.push(line);
    result.times.push(timeUs);
  };
  const reader = new CaptureReader("capture", format, {
    onFrame: (frame, timeUs) => add(toHex(frame.bytes), timeUs),
    onBroken: (reason, broken, timeUs) => add(`${reason} ${toHex(broken)}`, timeUs),
  });
  for (let at = 0; at < bytes.length; at += chunk) reader.push(bytes.subarray(at, at + chunk));
  result.warning = reader.end();
  return result;
}

/** A big-endian pcapng file: an Ethernet and a PROFIBUS interface with nanosecond times, and a block to skip. */
export const PCAPNG = parseHex(`
  0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c
  00000001 00000014 00010000 0000ffff 00000014
  00000001 00000020 01010000 0000ffff 00090001 09000000 00000000 00000020
  00000006 00000024 00000000 00000000 00000001 00000001 00000001 e5000000 00000024
  00000005 00000010 00000000 00000010
  00000006 00000024 00000001 00000001 000002c0 00000003 00000003 dc020300 00000024`);
