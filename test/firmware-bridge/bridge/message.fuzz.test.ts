import fc from "fast-check";
import { expect, test } from "vitest";
import {
  decodeWelcome,
  encodeBundle,
  encodePart,
  fitsBundle,
  HELLO,
  MessageReader,
  partsOf,
} from "../../../firmware-bridge/bridge/message.js";
import { beaconOf, decodeMobility, encodeMobility } from "../../../firmware-bridge/mobility/messages.js";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { toHex } from "../../../src/text/hex.js";
import { bridged, exampleNetwork } from "../../support/bridged.js";
import { fuzzOptions } from "../../support/fuzz.js";

const number = fc.oneof(fc.constant(0xffff_ffff), fc.integer({ min: 0, max: 0xffff_ffff }));
const data = fc.oneof(fc.uint8Array({ maxLength: 20 }), fc.uint8Array({ minLength: 220, maxLength: 246 }));
const message = fc
  .record({
    kind: fc.constantFrom("request", "reply"),
    origin: fc.nat(126),
    transaction: number,
    units: fc.nat(0xff_ffff),
    data,
  })
  .map(({ units, data: bytes, ...header }) => ({
    ...header,
    lifetimeUs: units * 10,
    frame: decodeFrame(encodeFrame({ da: 40, sa: 1, fc: header.kind === "request" ? 0x6d : 0x08, data: bytes })),
  }));
const plain = ({ frame, ...header }) => ({ ...header, hex: frame && toHex(frame.bytes) });

function opened(first, messages) {
  const reader = new MessageReader(() => first);
  let next = decodeWelcome(reader.read(HELLO).data);
  const bundled = messages.length > 1 && fitsBundle(messages.slice(0, 2)) ? messages.slice(0, 2) : [];
  const frames = bundled.length > 0 ? [encodeBundle(bundled, next++)] : [];
  for (const each of messages.slice(bundled.length)) {
    for (let part = 0; part < partsOf(each); part++) frames.push(encodePart(each, part, next++ >>> 0, each.lifetimeUs));
  }
  return { reader, frames };
}

test("whatever is lost, repeated or reordered, the reader gives each message at most once, whole and in order", () => {
  const messages = fc.array(message, { minLength: 1, maxLength: 5 });
  fc.assert(
    fc.property(number, messages, fc.array(fc.nat(), { maxLength: 30 }), (first, sent, picks) => {
      const { reader, frames } = opened(first, sent);
      expect(Math.max(...frames.map(({ length }) => length))).toBeLessThanOrEqual(245);
      const arriving = [...picks.map((pick) => frames[pick % frames.length]), ...frames];
      const read = arriving.flatMap((frame) => reader.read(frame).messages ?? []);
      expect(read.map(plain)).toEqual(sent.map(plain));
    }),
    fuzzOptions(),
  );
});

test("a damaged inter-domain frame is refused, or carries a frame that passes every check", () => {
  const edits = fc.array(fc.tuple(fc.nat(244), fc.nat(255)), { maxLength: 3 });
  fc.assert(
    fc.property(
      number,
      fc.array(message, { minLength: 1, maxLength: 2 }),
      edits,
      fc.nat(300),
      (first, sent, changes, cut) => {
        const { reader, frames } = opened(first, sent);
        for (const [at, byte] of changes) frames[at % frames.length][at % 40] = byte;
        for (const frame of frames) {
          for (const { frame: carried } of reader.read(frame.subarray(0, cut)).messages ?? []) {
            if (carried) expect(decodeFrame(carried.bytes)).not.toBeTypeOf("string");
          }
        }
      },
    ),
    fuzzOptions(500),
  );
});

test("the mobility readers take any bytes, and accept only what they would write", () => {
  const bytes = fc
    .tuple(fc.nat(10), fc.uint8Array({ maxLength: 8 }))
    .map(([kind, rest]) => Uint8Array.of(kind, ...rest));
  fc.assert(
    fc.property(bytes, (input) => {
      const decoded = decodeMobility(input);
      if (decoded) expect(encodeMobility(decoded)).toEqual(input);
      const beacon = beaconOf(decodeFrame(encodeFrame({ da: 127, sa: 1, fc: 0x46, dsap: 52, data: input })));
      if (beacon) expect(input[0]).toBe(8);
    }),
    fuzzOptions(500),
  );
});

test("a bridge that is fed junk in its neighbour's name carries real traffic afterwards", () => {
  const junk = fc.record({
    dsap: fc.constantFrom(32, 52),
    fc: fc.constantFrom(0x45, 0x46, 0x4d),
    data: fc.tuple(fc.nat(9), fc.uint8Array({ maxLength: 2 }), fc.constantFrom([], [2], [7, 9, 46], Array(30).fill(2))),
  });
  const network = exampleNetwork("bridge-study");
  fc.assert(
    fc.property(fc.array(junk, { minLength: 20, maxLength: 40 }), (frames) => {
      const rig = bridged(network);
      const master = rig.master("M2");
      rig.slave("S3");
      rig.form();
      const { responder } = rig.bridges.B2.ports[1].station;
      for (const {
        data: [kind, rest, tail],
        ...fields
      } of frames) {
        const frame = encodeFrame({ da: 6, sa: 8, ...fields, data: Uint8Array.of(kind, ...rest, ...tail) });
        responder.respond(decodeFrame(frame), "master-in-ring");
        rig.clock.runFor(300);
      }
      expect(toHex(rig.repeat(master, { to: 43, data: Uint8Array.of(0x5a) }).data)).toBe("5a");
    }),
    fuzzOptions(8),
  );
});
