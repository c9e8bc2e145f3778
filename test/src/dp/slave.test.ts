import { describe, expect, test } from "vitest";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { scriptedMaster } from "./support.js";

const FRESH = "dl 020500ff4224";
const RUNNING = "dl 000c00024224";
const outputsOf = ({ image }) => toHex(image.read().bytes);

describe("start-up", () => {
  test("FC 6D, 6C, 5C and 7C are all served", () => {
    const { ask, startUp, image } = scriptedMaster({ loopback: true });
    startUp();
    const replies = [0x6d, 0x6c, 0x5c, 0x7c].map((fc) => ask(undefined, [fc, 1], { fc }));
    expect(replies).toEqual(["dl 6d01", "dl 6c01", "dl 5c01", "dl 7c01"]);
    expect(image.read().uint16(0)).toBe(0x7c01);
  });

  test("before it, only the diagnosis and the configuration are offered", () => {
    const { ask } = scriptedMaster();
    expect([ask(undefined, "0102"), ask(56), ask(57), ask(51, "", { ssap: 51 })]).toEqual(["rs", "rs", "rs", "rs"]);
    expect([ask(62, "2111"), ask(60), ask(59)]).toEqual(["ack", FRESH, "dl 2111"]);
  });

  test.each([
    ["another ident", {}, "88 0a 01 0b 4225 00", "42"],
    ["too few bytes", {}, "88 0a 01", "42"],
    ["a watchdog factor of 0", {}, "88 00 01 0b 4224 00", "42"],
    ["too many user parameters", { maxUserParameters: 1 }, "88 0a 01 0b 4224 00 0000", "42"],
    ["sync that it lacks", { sync: false }, "a8 0a 01 0b 4224 00", "12"],
    ["freeze that it lacks", { freeze: false }, "98 0a 01 0b 4224 00", "12"],
  ])("parameters with %s are acknowledged, and refused in the diagnosis", (_, settings, parameters, status) => {
    const { ask, startUp } = scriptedMaster(settings);
    expect(startUp(parameters)).toEqual(["ack", "ack"]);
    expect(ask(60)).toBe(`dl ${status}0500ff4224`);
    startUp("88 64 01 0b 4224 00");
    expect(ask(60)).toBe(RUNNING);
  });

  test("another configuration is a fault, and the message shows both", () => {
    const { ask, events } = scriptedMaster();
    ask(61, "88 64 01 0b 4224 00");
    expect(ask(60)).toBe("dl 020c00024224");
    expect([ask(62, "11 21"), ask(60)]).toEqual(["ack", "dl 060500ff4224"]);
    expect(events.of("state").at(-1).message).toMatch(/11 21 .* ours is 21 11/);
  });

  test("it answers after the min TSDR that it is given", () => {
    const { ask, log, startUp } = scriptedMaster();
    startUp("88 64 01 28 4224 00");
    ask(61, "00 00 00 00 0000 00");
    expect(ask(60)).toBe(RUNNING);
    expect(log.entries[1].idleBits).toBeCloseTo(40);
  });
});

describe("locking", () => {
  test("another master can read, but neither write, parameterise, clear nor unlock", () => {
    const world = scriptedMaster({ inputs: "beef" });
    const { ask, control, startUp } = world;
    const other = { sa: 1 };
    startUp();
    ask(undefined, "0102");
    for (const data of ["88 0a 01 0b 4224 00", "40 01 01 0b 4224 00", "00"]) expect(ask(61, data, other)).toBe("ack");
    ask(62, "00", other);
    control("02 00", 1);
    expect(ask(undefined, "ffff", other)).toBe("rs");
    expect([ask(60, "", other), ask(56, "", other), ask(57, "", other)]).toEqual([RUNNING, "dl beef", "dl 0102"]);
    expect(outputsOf(world)).toBe("0102");
  });

  test("unlocking makes the outputs safe, and frees it for another master", () => {
    const world = scriptedMaster();
    world.startUp();
    world.ask(undefined, "0102");
    world.ask(61, "c8 64 01 0b 4224 00");
    expect([outputsOf(world), world.image.read().fresh, world.ask(60)]).toEqual(["0000", false, FRESH]);
    world.ask(61, "80 01 01 0b 4224 00", { sa: 1 });
    expect(world.ask(60)).toBe("dl 020400014224");
  });

  test("its owner may change DP-V0 parameters without interrupting the outputs", () => {
    const world = scriptedMaster();
    world.startUp();
    world.ask(undefined, "0102");
    world.ask(61, "88 64 01 0b 4224 00 77");
    expect([world.slave.state, outputsOf(world)]).toEqual(["data-exchange", "0102"]);
    expect(toHex(world.events.of("parameters").at(-1).userParameters)).toBe("77");
  });
});

describe("the safe state", () => {
  test.each([
    ["10 ms", {}, "88 0a 03 0b 4224 00"],
    ["1 ms", { dpv1: true }, "88 64 03 0b 4224 00 84 00 00"],
    ["1 ms, as its description says", { watchdogBase: "1ms" }, "88 64 03 0b 4224 00"],
    ["10 ms, where the user bytes are not DP-V1's", {}, "88 0a 03 0b 4224 00 84 00 00"],
  ])("follows a watchdog of 300 ms, counted in %s", (_, settings, parameters) => {
    const world = scriptedMaster(settings);
    world.startUp(parameters);
    world.ask(undefined, "0102");
    const heardAtUs = world.log.entries[0].endUs;
    // None of these shows that the owner still serves it.
    world.ask(60, "", { sa: 1 });
    world.ask(undefined, "", { fc: 0x49 });
    world.control("00 00");
    world.clock.runUntil(heardAtUs + 299_999);
    expect(outputsOf(world)).toBe("0102");
    world.clock.runFor(2);
    expect([outputsOf(world), world.ask(60)]).toEqual(["0000", FRESH]);
    expect(world.events.of("outputs").map(({ data }) => toHex(data))).toEqual(["0102", "0000"]);
  });

  test("does not come without a watchdog, unless the port is lost", () => {
    const world = scriptedMaster();
    world.startUp("80 01 01 0b 4224 00");
    world.ask(undefined, "0102");
    world.clock.runFor(1e9);
    expect(outputsOf(world)).toBe("0102");
    world.wire.setLink(false);
    world.clock.runFor(1);
    expect(outputsOf(world)).toBe("0000");
  });

  test("follows an exchange without outputs, if it is fail-safe", () => {
    const world = scriptedMaster();
    world.startUp();
    world.ask(undefined, "0102");
    expect([world.ask(undefined), outputsOf(world), world.slave.state]).toEqual(["dl 0000", "0000", "data-exchange"]);
  });

  test.each(["", "01", "010203"])("follows outputs of the wrong length (%j), none of which is applied", (data) => {
    const world = scriptedMaster({ failSafe: false });
    world.startUp();
    world.ask(undefined, "aabb");
    expect([world.ask(undefined, data), outputsOf(world), world.ask(60)]).toEqual(["rs", "0000", "dl 060500ff4224"]);
  });
});

describe("Global_Control", () => {
  test("Sync holds outputs until the next Sync, and Clear overrides it", () => {
    const world = scriptedMaster();
    const { ask, control } = world;
    const after = () => outputsOf(world);
    world.startUp();
    expect(after(ask(undefined, "0101"))).toBe("0101");
    control("20 00");
    expect(after(ask(undefined, "0202"))).toBe("0101");
    expect(ask(60)).toBe("dl 002c00024224");
    expect(after(control("20 02"))).toBe("0101");
    expect(after(control("20 03"))).toBe("0202");
    ask(undefined, "0303");
    expect(after(control("02 00"))).toBe("0000");
    expect(after(control("20 00"))).toBe("0000");
    control("30 00");
    expect(after(ask(undefined, "0404"))).toBe("0404");
  });

  test("Freeze holds inputs until the next Freeze, and cancelling wins", () => {
    const { ask, control, image, startUp } = scriptedMaster({ inputs: "0101" });
    startUp();
    control("08 00");
    image.write("0202");
    expect([ask(undefined, "0000"), ask(56), ask(60)]).toEqual(["dl 0101", "dl 0101", "dl 001c00024224"]);
    control("08 01");
    image.write("0303");
    expect(ask(undefined, "0000")).toBe("dl 0202");
    control("0c 00");
    expect(ask(undefined, "0000")).toBe("dl 0303");
  });
});

describe("a new diagnosis", () => {
  const FAULT = { extended: parseHex("02 55"), fault: true, static: false };

  test("is announced until the owner has fetched it", () => {
    const { ask, slave, startUp } = scriptedMaster();
    startUp();
    slave.diagnosis.set(FAULT);
    expect([ask(60, "", { sa: 1 }), ask(undefined, "0000")]).toEqual(["dl 080c000242240255", "dh 0000"]);
    expect([ask(60), ask(undefined, "0000")]).toEqual(["dl 080c000242240255", "dl 0000"]);
  });

  test("takes a filler byte when there are no inputs", () => {
    const { ask, slave, startUp } = scriptedMaster({ config: "21" });
    startUp();
    expect(ask(undefined, "0000")).toBe("ack");
    slave.diagnosis.set(FAULT);
    expect(ask(undefined, "0000")).toBe("dh 00");
  });

  test("says that the inputs are not valid while the application hangs", () => {
    let silenceUs = 0;
    const { ask, startUp } = scriptedMaster({}, { applicationSilenceUs: () => silenceUs });
    startUp();
    silenceUs = 1_000_001;
    expect([ask(undefined, "0000"), ask(60)]).toEqual(["dh 0000", "dl 000e00024224"]);
    silenceUs = 0;
    expect([ask(60), ask(undefined, "0000")]).toEqual([RUNNING, "dl 0000"]);
  });

  test("says so even if the inputs have become valid since they were sent", () => {
    const { ask, slave, startUp } = scriptedMaster();
    startUp();
    slave.diagnosis.set({ extended: parseHex(""), fault: false, static: true });
    ask(undefined, "0000");
    slave.diagnosis.set({ extended: parseHex(""), fault: false, static: false });
    expect([ask(60), ask(60)]).toEqual(["dl 000e00024224", RUNNING]);
  });
});

test("Set_Slave_Add needs the right ident, a slave that is free, and no lock", () => {
  const { ask, slave, startUp } = scriptedMaster({ address: 126 });
  for (const data of ["09 4225 00", "7e 4224 00", "09"])
    expect([ask(55, data), slave.fdl.address]).toEqual(["ack", 126]);
  expect([ask(55, "09 4224 00"), slave.fdl.address]).toEqual(["ack", 9]);
  startUp();
  expect(ask(55, "0a 4224 00")).toBe("rs");
  slave.powerOff();
  slave.powerOn();
  expect([ask(55, "0a 4224 ff"), ask(55, "0b 4224 00"), slave.fdl.address]).toEqual(["ack", "rs", 10]);
});

describe("DP-V1", () => {
  const settings = { records: [{ slot: 1, index: 2, data: "aabbcc" }] };
  const INITIATE = "57 000000 0064 0100 0000 0000 00020002 00000000";

  test("class 1 is for the owner, once it has switched DP-V1 on", () => {
    const { ask, startUp } = scriptedMaster(settings);
    const class1 = (data, sa = 2) => ask(51, data, { ssap: 51, sa });
    startUp("88 64 01 0b 4224 00 000000");
    expect(class1("5e 01 02 02")).toBe("rs");
    startUp("88 64 01 0b 4224 00 800000");
    expect([class1("5e 01 02 02"), class1("", 1), class1(""), class1("")]).toEqual([
      "ack",
      "rs",
      "dl 5e010202aabb",
      "ack",
    ]);
    expect([class1("51 00 00 00"), class1("")]).toEqual(["ack", "dl d180a900"]);
    expect([class1("5c 00 01 00"), class1("")]).toEqual(["ack", "dl dc80b500"]);
  });

  test("class 2 connections are few, private, kept open by Idle, and end by Abort or by their timeout", () => {
    const { ask, clock } = scriptedMaster(settings);
    const class2 = (sa, sap, data = "") => ask(sap, data, { ssap: 50, sa });
    const opened = [1, 2, 3, 4, 5].map((sa) => class2(sa, 49, INITIATE));
    expect(opened).toEqual(["dl 56300064", "dl 562f0064", "dl 562e0064", "dl 562d0064", "rs"]);
    expect([class2(2, 48), class2(1, 48).slice(0, 7)]).toEqual(["rs", "dl 57f0"]);
    expect([class2(2, 47, "58 00 20"), class2(2, 47), class2(5, 49, INITIATE)]).toEqual(["ack", "rs", "dl 562f0064"]);
    clock.runFor(1.5e6);
    expect([class2(1, 48, "48"), class2(1, 48)]).toEqual(["ack", "dl 48"]);
    clock.runFor(1.5e6);
    expect([class2(1, 48, "5e 01 02 f0"), class2(1, 48), class2(3, 46)]).toEqual(["ack", "dl 5e010203aabbcc", "rs"]);
  });
});
