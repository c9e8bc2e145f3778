import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeConfig, describeConfig } from "../../../src/dp/config.js";
import { decodeDiagnosis } from "../../../src/dp/diagnosis.js";
import { describeDiagnosis } from "../../../src/dp/diagnosis-words.js";
import { decodeDpv1, describeDpv1 } from "../../../src/dp/dpv1.js";
import { decodeIdentification } from "../../../src/dp/identification.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { testWire } from "../../support/wire.js";
import { DEVICE, pureMaster, pureSlave, scriptedMaster, scriptedSlave } from "./support.js";

/** Random bytes seldom get past a first check, so most are a sound message with a few bytes changed, cut or added. */
const near = (...sound) =>
  fc.oneof(
    fc.uint8Array({ maxLength: 244, size: "max" }),
    fc.constantFrom(...sound).map(parseHex),
    fc
      .tuple(fc.constantFrom(...sound), fc.nat(20), fc.nat(2), fc.uint8Array({ maxLength: 3 }))
      .map(([hex, at, count, bytes]) => Uint8Array.from([...parseHex(hex)].toSpliced(at, count, ...bytes))),
  );

const DPV1 = ["", "48", "580000", "5e000102", "5e000102aabb", "5f000101aa", "5c010208", "de80b000", "56300064"];
const INITIATE = "57000000006401000000000000020002";

test("the decoders take any bytes, and account for them", () => {
  const texts = { bits: { 3: "x" }, areas: [{ first: 0, last: 70, values: { 0: "y" } }] };
  const inputs = near("080c00024224 0502010900 430102 824326 0582000038", "c0017f 21 42840805", ...DPV1, INITIATE);
  fc.assert(
    fc.property(inputs, fc.boolean(), (bytes, dpv1) => {
      const diagnosis = decodeDiagnosis(bytes, { dpv1 });
      expect(diagnosis === undefined).toBe(bytes.length < 6);
      const pdu = decodeDpv1(bytes, dpv1 ? "request" : "response");
      const words = [describeConfig(bytes), pdu && describeDpv1(pdu), diagnosis && describeDiagnosis(diagnosis, texts)];
      expect(JSON.stringify([words, decodeIdentification(bytes)])).not.toMatch(/undefined|NaN/);
      const entries = decodeConfig(bytes)?.entries;
      if (entries) expect(entries.map((entry) => toHex(entry.bytes)).join("")).toBe(toHex(bytes));
    }),
    fuzzOptions(1000),
  );
});

test("a slave takes any requests, drives only what its owner sent, and can always be started again", () => {
  const request = fc.record({
    dsap: fc.constantFrom(undefined, undefined, 45, 48, 49, 50, 51, 55, 56, 57, 58, 59, 60, 61, 61, 62, 62, 63),
    ssap: fc.constantFrom(undefined, 50, 51, 62),
    sa: fc.constantFrom(1, 2, 2),
    fc: fc.constantFrom(0x6d, 0x6d, 0x6d, 0x5c, 0x7c, 0x46, 0x63, 0x49),
    data: near("0102", "2111", "b864010b422400 80fc00", "b864010b422400", "09422400", "2800", INITIATE, ...DPV1),
  });
  fc.assert(
    fc.property(fc.array(request, { maxLength: 40, size: "max" }), (requests) => {
      const world = scriptedMaster({ records: [{ slot: 0, index: 1, data: "00" }] });
      world.startUp("b8 64 01 0b 4224 00 80fc00");
      const allowed = new Set(["0000"]);
      for (const { dsap, data, ...fields } of requests) {
        const owner = world.events.of("state").at(-1).master;
        if (dsap === undefined && fields.sa === owner) allowed.add(toHex(data));
        world.ask(dsap, data, fields);
        expect(allowed).toContain(toHex(world.image.read().bytes));
      }
      for (const sa of [1, 2]) world.ask(61, "40 01 01 0b 4224 00", { sa });
      world.startUp();
      expect(world.ask(undefined, "0102")).toBe("dl 0000");
    }),
    fuzzOptions(60),
  );
});

test("a master takes any replies, delivers only whole inputs, settles every call, and recovers", () => {
  const data = near(
    "0102",
    "000c00024224",
    "000c00024224",
    "080c00024224 0502010900",
    "060500ff4224",
    "57f00100",
    ...DPV1,
  );
  const reply = fc.oneof(
    fc.constantFrom("ack", "sap-inactive", "user-error", "no-resources", undefined),
    fc.record({ data, urgent: fc.boolean() }),
    fc.constant("sound"),
    fc.constant("sound"),
  );
  const sound = (dsap) =>
    dsap === 60 ? { data: parseHex("000c00024224") } : dsap ? "ack" : { data: parseHex("0102") };
  fc.assert(
    fc.property(fc.array(reply, { maxLength: 40, size: "max" }), (replies) => {
      const world = testWire({ baud: 9600 });
      const impostor = scriptedSlave(world, ({ dsap }) => {
        const next = replies.shift();
        return next === "sound" ? sound(dsap) : next;
      });
      const { master, events, image } = pureMaster(world, { slaves: { valves: { ...DEVICE, dpv1: true } } });
      let open = 3;
      const settle = () => open--;
      for (const chosen of [1, 2]) master.acyclic.identify({ to: 8, slot: 0, class: chosen }, settle);
      master.acyclic.setAddress(8, { address: 9 }, settle);
      expect(world.clock.runTill(() => replies.length === 0 && open === 0, 60e6)).toBe(true);
      expect(events.of("inputs").filter((event) => event.data.length !== 2)).toEqual([]);
      impostor.stop();
      pureSlave(world, { dpv1: true, inputs: "600d" });
      expect(world.clock.runTill(() => image.read().fresh && image.read().uint16(0) === 0x600d, 5e6)).toBe(true);
    }),
    fuzzOptions(60),
  );
});
