import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { encodeFrame, encodeToken, SHORT_ACK } from "../../../src/fdl/encode.js";
import { FrameParser } from "../../../src/fdl/parser.js";
import { toHex } from "../../../src/text/hex.js";
import { fuzzOptions } from "../../support/fuzz.js";

const address = fc.integer({ min: 0, max: 126 });
const sap = fc.option(fc.integer({ min: 0, max: 63 }), { nil: undefined });
const telling = fc.oneof(fc.constantFrom(0x10, 0x68, 0xa2, 0xdc, 0xe5, 0x16, 5), fc.nat(255));
const bytesUpTo = (maxLength) => fc.array(telling, { maxLength, size: "max" }).map((bytes) => Uint8Array.from(bytes));
const fields = fc.record({
  da: fc.nat(127),
  sa: address,
  fc: fc.nat(255),
  dsap: sap,
  ssap: sap,
  data: fc.oneof(bytesUpTo(9), bytesUpTo(244)),
});
const frame = fc.oneof(
  fields.map(encodeFrame),
  fc.tuple(address, address).map(([da, sa]) => encodeToken(da, sa)),
  fc.constant(SHORT_ACK),
);
const cut = fc.tuple(frame, fc.nat(40)).map(([bytes, length]) => bytes.slice(0, length));
const sizes = fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1 });

function parse(stream, chunkSizes) {
  const seen = [];
  const parser = new FrameParser({
    onFrame: ({ bytes }) => seen.push({ bytes }),
    onBroken: (reason, bytes) => seen.push({ reason, bytes }),
  });
  let mostPending = 0;
  for (let at = 0, i = 0; at < stream.length; i++) {
    const end = at + chunkSizes[i % chunkSizes.length];
    parser.push(stream.subarray(at, end));
    mostPending = Math.max(mostPending, parser.pending);
    at = end;
  }
  parser.end();
  expect(mostPending).toBeLessThanOrEqual(3 * 255);
  return seen;
}

test("what is encoded decodes to the same fields", () => {
  const check = (wanted) => {
    const { da, sa, fc: code, dsap, ssap, data } = decodeFrame(encodeFrame(wanted));
    expect({ da, sa, fc: code, dsap, ssap, data }).toEqual({ ...wanted });
  };
  fc.assert(fc.property(fields, check), fuzzOptions());
});

test("good frames come out as they went in, in any chunking", () => {
  const check = (frames, chunkSizes) => {
    expect(parse(Buffer.concat(frames), chunkSizes)).toEqual(frames.map((bytes) => ({ bytes })));
  };
  fc.assert(fc.property(fc.array(frame), sizes, check), fuzzOptions());
});

test("of any bytes, each is reported once, and the chunking changes nothing", () => {
  const check = (pieces, chunkSizes) => {
    const stream = Buffer.concat(pieces);
    const seen = parse(stream, chunkSizes);
    expect(toHex(Buffer.concat(seen.map(({ bytes }) => bytes)))).toBe(toHex(stream));
    expect(seen.filter(({ bytes }) => bytes.length === 0 || bytes.length > 255)).toEqual([]);
    const lines = (items) => items.map(({ reason, bytes }) => `${reason} ${toHex(bytes)}`);
    expect(lines(seen)).toEqual(lines(parse(stream, [stream.length])));
  };
  const pieces = fc.array(fc.oneof(frame, cut, bytesUpTo(6), bytesUpTo(400)), { maxLength: 20, size: "max" });
  fc.assert(fc.property(pieces, sizes, check), fuzzOptions(500));
});
