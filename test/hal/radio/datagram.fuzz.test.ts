import crc32 from "buffer-crc32";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeDatagram, encodeDatagram, isAuthentic } from "../../../hal/radio/datagram.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { cell, KEY } from "./air.js";

const FIELDS = { kind: "frame", networkId: 1, channel: 1, sender: 0x0a0b0c0d, sequence: 2, timeUs: 1e6 };
const TOKEN = { ...FIELDS, payload: parseHex("dc0302") };
const withCrc = (body) => Buffer.concat([body, crc32(Buffer.from(body))]);

test("the layout is the documented one", () => {
  // The CRC and the tag were computed with Python's zlib and hmac.
  const head = (flags) => `5042 01 00 ${flags} 01 0001 0a0b0c0d 000000000002 0000000f4240 dc0302`;
  expect(toHex(encodeDatagram(TOKEN, undefined))).toBe(toHex(parseHex(`${head("00")} f15d3c62`)));
  expect(toHex(encodeDatagram(TOKEN, KEY))).toBe(
    toHex(parseHex(`${head("01")} 3b737f835d0af9daad5d915b79517b83 db4abcae`)),
  );
});

test("what is encoded is decoded", () => {
  const fields = fc.record({
    kind: fc.constant("frame"),
    networkId: fc.nat(0xffff),
    channel: fc.nat(0xff),
    sender: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
    sequence: fc.integer({ min: 0, max: 2 ** 48 - 1 }),
    timeUs: fc.integer({ min: 0, max: 2 ** 48 - 1 }),
    payload: fc.uint8Array({ minLength: 1, maxLength: 255, size: "max" }),
  });
  fc.assert(
    fc.property(fields, fc.constantFrom(KEY, undefined), (sent, key) => {
      const datagram = decodeDatagram(encodeDatagram(sent, key));
      expect({ ...datagram, payload: new Uint8Array(datagram.payload) }).toMatchObject({ ...sent });
      expect([isAuthentic(datagram, key), isAuthentic(datagram, key ? undefined : KEY)]).toEqual([true, false]);
    }),
    fuzzOptions(),
  );
});

test("any one wrong bit fails the CRC, and with the CRC mended it fails the signature", () => {
  const bytes = encodeDatagram(TOKEN, KEY);
  for (let bit = 0; bit < 8 * bytes.length; bit++) {
    const changed = Uint8Array.from(bytes);
    changed[bit >> 3] ^= 1 << (bit & 7);
    expect(decodeDatagram(changed)).toBe("corrupt");
    if (bit >> 3 >= bytes.length - 4) continue;
    const mended = decodeDatagram(withCrc(changed.subarray(0, -4)));
    expect(typeof mended === "string" || !isAuthentic(mended, KEY)).toBe(true);
  }
});

test("another version is foreign", () => {
  expect(decodeDatagram(withCrc(Uint8Array.from(encodeDatagram(TOKEN, undefined).subarray(0, -4)).with(2, 2)))).toBe(
    "foreign",
  );
});

const junk = fc.oneof(
  fc.record({ raw: fc.uint8Array({ maxLength: 400, size: "max" }) }),
  fc.record({
    of: fc.nat(),
    edits: fc.array(fc.tuple(fc.oneof(fc.constant(3), fc.nat(70)), fc.oneof(fc.nat(8), fc.nat(255))), { maxLength: 3 }),
    resize: fc.constantFrom(0, 0, 0, -1, 1, -16, 16, -32, 32, 300),
  }),
);

/** Random bytes, or a real datagram changed and given a right CRC, so that it gets past the first check. */
function bytesOf({ raw, of, edits, resize }, recorded) {
  if (raw) return raw;
  const original = recorded[of % recorded.length].bytes.subarray(0, -4);
  const body = Buffer.concat([original], Math.max(0, original.length + resize));
  for (const [at, value] of edits) body[at] = value;
  return withCrc(body);
}

test.each([
  ["nothing throws", undefined],
  ["with a key, nothing is delivered and the association stands", KEY],
])("whatever bytes reach either end, %s", (_, key) => {
  fc.assert(
    fc.property(fc.array(junk, { minLength: 20, maxLength: 60 }), (pieces) => {
      const { network, base, station } = cell({ key });
      station.send("dc0302");
      base.send("dc0203");
      network.run(1);
      const recorded = [...network.recorded];
      for (const piece of pieces) {
        for (const { port } of [base, station]) network.inject({ bytes: bytesOf(piece, recorded), from: 99, to: port });
      }
      network.run(300);
      station.send("e5");
      network.run(1);
      if (key === undefined) return;
      expect([base.frames, station.frames]).toEqual([["dc0302", "e5"], ["dc0203"]]);
      expect([station.links, base.counters().associations]).toEqual([[], 1]);
    }),
    fuzzOptions(100),
  );
});
