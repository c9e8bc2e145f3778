import { describe, expect, test } from "vitest";
import { simulatedBus } from "../../../hal/sim/bus.js";
import { startDpMaster, startDpSlave } from "../../../src/dp/index.js";
import { toHex } from "../../../src/text/hex.js";
import { collect, DEVICE, plant } from "./support.js";

const hex = ({ data }) => toHex(data);

describe("the process image", () => {
  test("carries typed values both ways, and reports each change once", async () => {
    const wide = { config: "27 17" };
    const { master, valves, device } = await plant({ slave: wide, description: wide });
    const [inputs, outputs] = [collect(master, "inputs", hex), collect(device, "outputs", hex)];
    valves.updateOutputs((draft) => {
      draft.setBit(0, 7, true);
      draft.setInt16(2, -2);
      draft.setFloat32(4, 1.5);
    });
    device.updateInputs((draft) => draft.setUint32(4, 0xdeadbeef));
    await master.cycle();
    await master.cycle();
    expect([outputs, inputs.at(-1)]).toEqual([["8000fffe3fc00000"], "00000000deadbeef"]);
    const got = device.outputs();
    expect([got.fresh, got.bit(0, 7), got.bit(0, 6), got.int16(2), got.float32(4)]).toEqual([
      true,
      true,
      false,
      -2,
      1.5,
    ]);
    expect([valves.inputs().uint32(4), valves.inputs().int8(7)]).toEqual([0xdeadbeef, -17]);
    expect(valves.inputs().ageUs).toBeLessThan(5000);
  });

  test("refuses what does not fit, and then changes nothing", async () => {
    const { valves } = await plant();
    valves.setOutputs("0102");
    expect(() => valves.setOutputs("01")).toThrow('slave "valves" has 2 output bytes, not 1');
    for (const [change, message] of [
      [(draft) => draft.setUint8(0, 256), "from 0 to 255"],
      [(draft) => draft.setInt16(0, 0.5), "from -32768 to 32767"],
      [(draft) => draft.setUint16(1, 0), "outside the 2 bytes"],
      [(draft) => draft.setBit(0, 8, true), "from 0 to 7"],
      [(draft) => draft.setBit(0, 1, "off"), "true or false"],
      [async () => {}, "must not be async"],
    ]) {
      const both = (draft) => [draft.setUint8(1, 9), change(draft)][1];
      expect(() => valves.updateOutputs(both)).toThrow(message);
    }
    expect(toHex(valves.outputs())).toBe("0102");
  });

  test("has no value to read before the first exchange, or from a lost slave", async () => {
    const { bus, master, valves, device } = await plant({ slave: { inputs: "1234" }, ready: false });
    expect(valves.inputs()).toMatchObject({ fresh: false, ageUs: Number.POSITIVE_INFINITY });
    await valves.ready();
    await device.unplug();
    expect(await master.next("state")).toMatchObject({ slave: "valves", state: "missing" });
    await bus.wait("100ms");
    const stale = valves.inputs();
    expect([stale.fresh, toHex(stale.bytes), stale.ageUs > 100_000]).toEqual([false, "1234", true]);
    expect(() => stale.uint16(0)).toThrow('the inputs of slave "valves" are stale');
    await device.plug();
    await valves.ready();
    expect(valves.inputs().uint16(0)).toBe(0x1234);
  });

  test("outputs that are not renewed within maxOutputAge become zeros, and stay so", async () => {
    const { bus, master, valves, device } = await plant({ description: { maxOutputAge: "100ms" } });
    valves.setOutputs("ffff");
    await bus.wait("90ms");
    expect(device.outputs().uint16(0)).toBe(0xffff);
    await bus.wait("20ms");
    expect(device.outputs().uint16(0)).toBe(0);
    valves.updateOutputs((draft) => draft.setBit(1, 0, true));
    await master.cycle();
    expect(device.outputs().uint16(0)).toBe(1);
  });
});

describe("modes", () => {
  test.each([
    [false, "srd 2>8 0000"],
    [true, "srd 2>8"],
  ])("Clear reads inputs and sends safe outputs (failSafe: %s)", async (failSafe, request) => {
    const { master, valves, device, log } = await plant({ description: { failSafe } });
    valves.setOutputs("ffff");
    await master.cycle();
    log.take();
    device.setInputs("0a0b");
    await master.setMode("clear");
    expect(log.lines.filter((line) => /^s/.test(line))).toEqual(["sdn 2.62>127.58 0200", request]);
    expect([master.mode, device.outputs().uint16(0), valves.inputs().uint16(0)]).toEqual(["clear", 0, 0x0a0b]);
    await master.setMode("operate");
    expect(device.outputs().uint16(0)).toBe(0xffff);
  });

  test("Stop releases the slaves and falls silent, and Operate starts them again", async () => {
    const { bus, master, valves, device, log } = await plant();
    valves.setOutputs("ffff");
    await master.setMode("stop");
    expect([valves.state, valves.inputs().fresh, device.state]).toEqual(["stopped", false, "wait-parameters"]);
    log.take();
    await bus.wait("1s");
    expect(new Set(log.lines)).toEqual(new Set(["token 2>2"]));
    await master.setMode("operate");
    await valves.ready();
    expect(device.outputs().uint16(0)).toBe(0xffff);
  });

  test("stopping the master makes outputs safe without a watchdog, even if the broadcast is lost", async () => {
    const { bus, master, valves, device } = await plant({ description: { watchdog: "off" } });
    valves.setOutputs("ffff");
    await master.cycle();
    bus.setFault((frame) => (frame.dsap === 58 ? { drop: true } : undefined));
    const reading = master.readConfig(9).catch((error) => error.code);
    await master.stop();
    expect([device.outputs().uint16(0), device.state, await reading]).toEqual([0, "wait-parameters", "closed"]);
    expect(valves.inputs().fresh).toBe(false);
  });

  test("a master that cannot reach its slaves, or has no token yet, still stops", async () => {
    const { master, device } = await plant();
    await device.unplug();
    await master.stop();
    const early = await plant({ ready: false });
    await early.bus.close();
    expect(early.log.lines).toEqual([]);
  });
});

describe("sync and freeze", () => {
  const description = { sync: true, freeze: true, groups: [2], maxInputAge: "100ms" };

  test("Sync applies the outputs written before it", async () => {
    const { master, valves, device } = await plant({ description });
    await master.globalControl({ sync: true, groups: [2] });
    valves.setOutputs("0001");
    await master.cycle();
    expect(device.outputs().uint16(0)).toBe(0);
    valves.setOutputs("0002");
    await master.globalControl({ sync: true, groups: [2] });
    expect(device.outputs().uint16(0)).toBe(2);
  });

  test("frozen inputs age from the command, until the slave confirms Unfreeze", async () => {
    const { bus, master, valves, device } = await plant({ description });
    device.setInputs("0001");
    await master.globalControl({ freeze: true });
    device.setInputs("0002");
    await master.cycle();
    expect(valves.inputs().uint16(0)).toBe(1);
    bus.setFault((frame) => (frame.dsap === 58 ? { drop: true } : undefined));
    await master.globalControl({ unfreeze: true });
    await bus.wait("100ms");
    expect([valves.inputs().fresh, valves.diagnosis.messages]).toEqual([false, ["inputs frozen"]]);
    bus.setFault(undefined);
    await master.globalControl({ unfreeze: true });
    await master.cycle();
    expect(valves.inputs().uint16(0)).toBe(2);
  });

  test("a command that a slave was not set up for is refused", async () => {
    const { master } = await plant();
    await expect(master.globalControl({ sync: true })).rejects.toThrow("describe it with sync: true");
    await expect(master.globalControl({ unsync: true, groups: [1] })).rejects.toThrow("no slave");
  });
});

describe("diagnosis", () => {
  test("comes in the GSD file's words, and goes again", async () => {
    const { master, valves, device } = await plant({ description: { diagnosisTexts: { bits: { 0: "no air" } } } });
    const states = collect(master, "state");
    await device.setDiagnosis({ extended: "02 01" });
    expect(await master.next("diagnosis")).toMatchObject({ slave: "valves", messages: ["no air"] });
    await device.setDiagnosis();
    await master.next("diagnosis");
    expect([valves.diagnosis.messages, states]).toEqual([[], []]);
  });

  test("inputs that come with a static diagnosis are never delivered", async () => {
    const { bus, master, valves, device } = await plant();
    await master.cycle();
    const inputs = collect(master, "inputs", hex);
    await device.setDiagnosis({ static: true });
    device.setInputs("0bad");
    await bus.wait("2s");
    expect([valves.state, valves.inputs().fresh, device.state]).toEqual(["not-ready", false, "data-exchange"]);
    device.setInputs("600d");
    await device.setDiagnosis();
    await valves.ready();
    await master.cycle();
    expect(inputs).toEqual(["600d"]);
  });

  test.each([
    ["config-fault", { config: "10" }, {}, /its own is 10 \(1 byte in, 0 out\)/],
    ["config-fault", { config: "23 11" }, {}, /21 11 \(2 bytes in, 2 out\); its own is 23 11 \(2 bytes in, 4 out\)/],
    ["wrong-device", { ident: 0x0b0d }, {}, /its ident is 0x0b0d, not 0x4224/],
    ["parameter-fault", { maxUserParameters: 0 }, { userParameters: "07" }, /user parameters: 07/],
    ["parameter-fault", { sync: false }, { sync: true }, /does not support/],
    ["missing", { address: 9 }, {}, /does not answer/],
  ])("%s is reported once, with its cause", async (state, slave, description, message) => {
    const { master, valves, log } = await plant({ slave, description, ready: false });
    const states = collect(master, "state", (event) => event.state);
    await expect(valves.ready("2s")).rejects.toThrow(message);
    expect(states).toEqual([state]);
    expect(log.lines.filter((line) => line.startsWith("srd 2>8"))).toEqual([]);
  });
});

describe("settings are refused before anything is sent", () => {
  test.each([
    [{ a: DEVICE, b: DEVICE }, {}, 'slave "b": address 8 is also that of slave "a"'],
    [{ a: { ...DEVICE, address: 2 } }, {}, "also that of the master"],
    [{ a: { ...DEVICE, address: 126 } }, {}, "only for new devices"],
    [{ a: { ...DEVICE, ident: 0x10000 } }, {}, "ident must be"],
    [{ a: { ...DEVICE, config: "2x" } }, {}, 'slave "a": config: "2x" is not hex'],
    [{ a: { ...DEVICE, userParameters: "00".repeat(238) } }, {}, "from 0 to 237"],
    [{ a: { ...DEVICE, watchdog: "500" } }, {}, 'watchdog: "500" is not a time'],
    [{ a: { ...DEVICE, watchdog: "50ms" } }, { cycleTime: "50ms" }, "would run out between polls"],
    [{ a: { ...DEVICE, minInterval: "20ms" } }, { cycleTime: "10ms" }, "raise cycleTime"],
    [{ a: { ...DEVICE, alarms: ["process"] } }, {}, "set dpv1 too"],
    [{ a: { ...DEVICE, dpv1: true, alarms: ["proces"] } }, {}, 'did you mean "process"'],
    [[DEVICE], {}, "by name"],
    [{}, { mode: "run" }, 'mode cannot be "run"'],
    [{}, { applicationTimeout: "1ms" }, "50ms or more"],
  ])("%#", async (slaves, settings, message) => {
    await expect(startDpMaster(simulatedBus(), { address: 2, slaves, ...settings })).rejects.toThrow(message);
  });

  test("a slave's too, and a wrong name gets the nearest", async () => {
    const { bus, master } = await plant({ ready: false });
    await expect(startDpSlave(bus, { ...DEVICE, inputs: "00" })).rejects.toThrow("makes 2 input bytes");
    expect(() => master.slave("valve")).toThrow('did you mean "valves"');
  });
});
