import fc from "fast-check";
import { expect, test } from "vitest";
import { ProfibusError } from "../../../src/errors.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { PCAPNG, pcapBytes, read, START_UP } from "./captures.js";

function outcome(bytes, chunk, format) {
  try {
    return read(bytes, chunk, format);
  } catch (error) {
    if (error instanceof ProfibusError) return error.message;
    throw error;
  }
}

test("a damaged capture is read or refused, the same in any chunking, and never crashes the reader", () => {
  const files = fc.constantFrom(
    [pcapBytes(START_UP), "pcap"],
    [PCAPNG, "pcap"],
    [Buffer.from(START_UP.join("\n")), "hex"],
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
  fc.assert(
    fc.property(files, edits, fc.nat(40), fc.integer({ min: 1, max: 50 }), ([file, format], changes, cut, chunk) => {
      const bytes = Uint8Array.from(file).subarray(0, file.length - cut);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      expect(outcome(bytes, chunk, format)).toEqual(outcome(bytes, bytes.length, format));
      outcome(bytes, chunk, "auto");
    }),
    fuzzOptions(1000),
  );
});
