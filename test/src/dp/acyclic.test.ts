import { describe, expect, test } from "vitest";
import { simulatedBus } from "../../../hal/sim/bus.js";
import { startDpMaster, startDpSlave } from "../../../src/dp/index.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { transcript } from "../../support/wire.js";
import { BAUD, collect, DEVICE, plant, scriptedSlave } from "./support.js";

const DPV1 = {
  records: [
    { slot: 1, index: 2, data: "aabbcc" },
    { slot: 1, index: 3, data: "01", writable: false },
  ],
  identification: { manufacturerId: 42, orderNumber: "VT-8", softwareRevision: "V2.0.1" },
};
const RECORD = { slot: 1, index: 2 };

/** A master with no slaves of its own. */
async function tool(...slaves) {
  const bus = simulatedBus({ baud: BAUD, onlyMaster: true });
  const log = transcript(bus.wire);
  const devices = await Promise.all(slaves.map((settings) => startDpSlave(bus, { ...DEVICE, ...settings })));
  const master = await startDpMaster(bus, { address: 1 });
  return { bus, log, master, devices, traffic: () => log.take().filter((line) => !line.startsWith("token")) };
}

describe("one-off services", () => {
  test("send nothing but what is asked for", async () => {
    const { master, traffic } = await tool({});
    expect(toHex(await master.readConfig(8))).toBe("2111");
    await master.stop();
    expect(traffic()).toEqual(["srd 1.62>8.59", "dl 8.59>1.62 2111"]);
  });

  test("say why they fail", async () => {
    const { master } = await tool({});
    await expect(master.readDiagnosis(9)).rejects.toMatchObject({ code: "no-reply" });
    await expect(master.readInputs(8)).rejects.toThrow("only in data exchange");
    await expect(master.identify(8)).rejects.toThrow("no class 2 connections");
    await expect(master.readConfig(1)).rejects.toThrow("this master's own");
    await expect(master.readConfig(127)).rejects.toThrow("from 0 to 126");
    await expect(master.readRecord(8, { slot: 255, index: 0 })).rejects.toThrow("slot must be");
    await expect(master.writeRecord(8, { ...RECORD, data: new Uint8Array(241) })).rejects.toThrow("from 0 to 240");
  });

  test("read another master's slave without disturbing it", async () => {
    const { bus, master, valves } = await plant({ slave: { inputs: "beef" }, master: { onlyMaster: false, hsa: 3 } });
    const states = collect(master, "state");
    const other = await startDpMaster(bus, { address: 3, onlyMaster: false, hsa: 3 });
    valves.setOutputs("0102");
    expect([toHex(await other.readInputs(8)), toHex(await other.readOutputs(8))]).toEqual(["beef", "0102"]);
    expect(await other.readDiagnosis(8)).toMatchObject({ master: 2, ident: 0x4224, messages: [] });
    await expect(other.setAddress(8, { address: 9 })).rejects.toThrow("master 2 owns it");
    await other.stop();
    await bus.wait("100ms");
    expect(states).toEqual([]);
  });

  test("reading our own slave's diagnosis does not hide it from the cycle", async () => {
    const { bus, master, valves, device } = await plant({ master: { cycleTime: "100ms" } });
    await device.setDiagnosis({ static: true });
    await device.setDiagnosis({ extended: "02 01" });
    await master.readDiagnosis("valves");
    await bus.wait("300ms");
    expect(valves.diagnosis.messages).toEqual(["device diagnosis 01"]);
  });
});

describe("Set_Slave_Add", () => {
  test("moves a new slave, even if the acknowledgement is lost", async () => {
    const { bus, master, devices } = await tool({ address: 126 });
    bus.setFault((frame) => (frame.type === "SC" ? { drop: true } : undefined));
    expect(await master.setAddress(126, { address: 9 })).toEqual({ ident: 0x4224, confirmed: true });
    expect(devices[0].address).toBe(9);
  });

  test("is refused for a taken address, another ident, or a fixed address", async () => {
    const { master, devices } = await tool({}, { address: 9, addressChange: false });
    await expect(master.setAddress(8, { address: 9 })).rejects.toThrow("already answers at address 9");
    await expect(master.setAddress(8, { address: 10, ident: 1 })).rejects.toThrow("has ident 0x4224");
    await expect(master.setAddress(9, { address: 10 })).rejects.toThrow("set by switches");
    expect(devices.map(({ address }) => address)).toEqual([8, 9]);
  });

  test("is not confirmed by an acknowledgement alone", async () => {
    const { bus, master } = await tool();
    const diagnosis = { data: parseHex("02 05 00 ff 4224") };
    scriptedSlave(bus, ({ da, dsap }) => (da !== 8 ? undefined : dsap === 60 ? diagnosis : "ack"));
    expect(await master.setAddress(8, { address: 9 })).toMatchObject({ confirmed: false });
  });
});

describe.each([1, 2])("DP-V1 class %i", (chosen) => {
  const start = () => plant({ slave: DPV1, description: { dpv1: chosen === 1 } });

  test("reads and writes records, and reads I&M0, while the cycle goes on", async () => {
    const { master, device, log } = await start();
    const [written, states] = [collect(device, "record"), collect(master, "state")];
    const longest = Uint8Array.from({ length: 240 }, (_, at) => at);
    const results = await Promise.all([
      master.readRecord("valves", { ...RECORD, length: 2 }),
      master.writeRecord("valves", { ...RECORD, data: longest }),
      master.identify("valves"),
      master.readRecord("valves", RECORD),
    ]);
    expect(results).toEqual([parseHex("aabb"), undefined, expect.objectContaining(DPV1.identification), longest]);
    expect([written, states]).toEqual([[{ ...RECORD, data: longest }], []]);
    expect(log.lines).toContain(chosen === 1 ? "srd 2.51>8.51 5e010202" : "srd 2.50>8.48 5e010202");
  });

  test("gives a slave's refusal in words, with its codes", async () => {
    const { master } = await start();
    await expect(master.readRecord(8, { slot: 1, index: 9 })).rejects.toThrow("no such index (b0 00)");
    await expect(master.readRecord(8, { slot: 7, index: 2 })).rejects.toMatchObject({ details: { code1: 0xb2 } });
    await expect(master.readRecord(8, { slot: 0, index: 255 })).rejects.toThrow("not possible in this state");
    await expect(master.writeRecord(8, { slot: 1, index: 3, data: "02" })).rejects.toThrow("access denied");
    expect(toHex(await master.readRecord(8, { slot: 1, index: 3 }))).toBe("01");
  });

  test("never takes the response that an abandoned request left behind", async () => {
    const { master, device } = await start();
    await master.readRecord(8, RECORD);
    await expect(master.readRecord(8, { ...RECORD, timeout: "1us" })).rejects.toMatchObject({ code: "timeout" });
    await device.setRecord({ ...RECORD, data: "99" });
    expect(toHex(await master.readRecord(8, RECORD))).toBe("99");
  });
});

test("a class 1 channel recovers from a response that is lost for good", async () => {
  const { bus, master } = await tool();
  const access = { ...RECORD, class: 1 };
  let requests = 0;
  scriptedSlave(bus, ({ data }) => {
    if (data.length > 0) requests++;
    return data.length > 0 ? "ack" : requests > 1 ? { data: parseHex("5e01020177") } : undefined;
  });
  await expect(master.readRecord(8, access)).rejects.toMatchObject({ code: "no-reply" });
  expect(toHex(await master.readRecord(8, access))).toBe("77");
});

describe("a class 2 connection", () => {
  test("opens, serves several requests, and closes when it is unused or the master stops", async () => {
    const { bus, master, traffic } = await tool(DPV1);
    await master.readRecord(8, RECORD);
    await master.writeRecord(8, { ...RECORD, data: "01" });
    await bus.wait("3s");
    expect(traffic()).toEqual([
      "srd 1.50>8.49 5700000001900100000000000002000200000000",
      "dl 8.49>1.50 56300064",
      "srd 1.50>8.48",
      "dl 8.48>1.50 57f00100000000000002000200000000",
      ...["srd 1.50>8.48 5e0102f0", "ack", "srd 1.50>8.48", "dl 8.48>1.50 5e010203aabbcc"],
      ...["srd 1.50>8.48 5f01020101", "ack", "srd 1.50>8.48", "dl 8.48>1.50 5f010201"],
      ...["srd 1.50>8.48 58002000", "ack"],
    ]);
    await master.readRecord(8, RECORD);
    await master.stop();
    expect(traffic().at(-2)).toBe("srd 1.50>8.48 58002000");
  });

  test("is opened anew after the slave has restarted", async () => {
    const { master, devices } = await tool(DPV1);
    await master.readRecord(8, RECORD);
    await devices[0].powerOff();
    await devices[0].powerOn();
    expect(toHex(await master.readRecord(8, RECORD))).toBe("aabbcc");
  });

  test.each([
    ["is slow, and asks for Idle", ["", "", "48", "", "5e01020177"], "77"],
    ["answers at once", ["5e01020177"], "77"],
    ["answers for another index", ["", "5e01030177"], "invalid-reply"],
    ["aborts", ["", "580011"], "refused"],
    ["never answers", [], "timeout"],
  ])("to a slave that %s", async (_, replies, expected) => {
    const { bus, master } = await tool();
    const script = ["56050064", "", "57f00100000000000002000200000000", ...replies];
    scriptedSlave(bus, () => ({ data: parseHex(script.shift() ?? "") }));
    const reading = master.readRecord(8, { ...RECORD, timeout: "200ms" });
    expect(await reading.then(toHex, ({ code }) => code)).toBe(expected);
  });
});

describe("alarms", () => {
  const settings = { slave: { dpv1: true }, description: { dpv1: true, alarms: ["process", "pull"] } };

  test("arrive in order, once each, and are acknowledged", async () => {
    const { master, device, log } = await plant(settings);
    const alarms = collect(master, "alarm", ({ type, slot, data }) => `${type} ${slot} ${toHex(data)}`);
    const raised = Array.from({ length: 32 }, (_, n) => ({ type: n % 2 ? "plug" : "process", slot: 3, data: [n] }));
    await Promise.all(raised.map((alarm) => device.raiseAlarm(alarm)));
    await device.raiseAlarm(raised[0]);
    expect(alarms).toEqual([...raised, raised[0]].map(({ type, data }) => `${type} 3 ${toHex(data)}`));
    expect(log.lines).toContain("srd 2.51>8.51 5c030408");
  });

  test("wait for the application with manualAcknowledge, and are not repeated with another diagnosis", async () => {
    const { bus, master, device } = await plant({ ...settings, master: { manualAcknowledge: true } });
    const alarms = collect(master, "alarm");
    const raising = device.raiseAlarm({ type: "process", specifier: "comes" }).then(() => bus.nowUs());
    await bus.wait("50ms");
    await device.setDiagnosis({ extended: "42 01" });
    await bus.wait("50ms");
    const askedAtUs = bus.nowUs();
    await master.acknowledge(alarms[0]);
    expect([alarms.length, (await raising) > askedAtUs]).toEqual([1, true]);
  });

  test("are refused if not enabled, and fail when the slave leaves data exchange", async () => {
    const { master, device } = await plant({ ...settings, master: { manualAcknowledge: true } });
    await expect(device.raiseAlarm({ type: "update" })).rejects.toThrow("has not enabled update alarms");
    const raising = device.raiseAlarm({ type: "process" }).catch(({ code }) => code);
    await master.setMode("stop");
    expect(await raising).toBe("offline");
  });
});
