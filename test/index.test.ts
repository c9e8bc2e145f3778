import { expect, test } from "vitest";
import * as api from "../index.js";
import { parseNetwork, plan } from "../src/planning/index.js";

const device = { address: 8, ident: 0x4224, config: "21 11", dpv1: true };

test("a misspelt option is refused with the right name, and nothing is sent", async () => {
  const bus = api.simulatedBus();
  const master = await api.startMaster(bus, { address: 1 });
  const dpMaster = await api.startDpMaster(bus, { address: 2 });
  const dpSlave = await api.startDpSlave(bus, device);
  const gsd = api.readGsd("examples/dp/remote-io.gsd");
  const record = { slot: 0, index: 1, data: "01" };
  const sent = [];
  bus.observe(({ received }) => (received.da === 8 || received.da === 127 ? sent.push(received) : 0));
  const calls = [
    ["baud", () => api.openBus({ port: "udp://127.0.0.1:0", listen: true, baudRate: 9600 })],
    ["errors", () => api.simulatedBus({ error: { rate: 0.1 } })],
    ["retries", () => api.startMaster(bus, { address: 3, retry: 0 })],
    ["echo", () => api.startSlave(bus, { address: 9, echoes: true })],
    ["dsap", () => master.request({ to: 8, sap: 60 })],
    ["data", () => master.setPollList([{ to: 8, date: "01" }])],
    ["addresses", () => master.liveList({ address: [8] })],
    ["timeout", () => master.joined({ timeOut: "1s" })],
    ["where", () => master.next("ring", { when: () => false })],
    ["sap", () => master.setSap({ dsap: 20 })],
    ["mode", () => api.startDpMaster(bus, { address: 3, modes: "clear" })],
    ["maxOutputAge", () => api.startDpMaster(bus, { address: 3, slaves: { io: { ...device, maxOutputsAge: "1s" } } })],
    ["groups", () => dpMaster.globalControl({ sync: true, group: [1] })],
    ["ident", () => dpMaster.setAddress(8, { address: 9, indent: 1 })],
    ["length", () => dpMaster.readRecord(8, { slot: 0, index: 1, lenght: 1 })],
    ["class", () => dpMaster.writeRecord(8, { ...record, clas: 2 })],
    ["slot", () => dpMaster.identify(8, { slots: 2 })],
    ["loopback", () => api.startDpSlave(bus, { ...device, address: 9, loopbak: true })],
    ["serialNumber", () => api.startDpSlave(bus, { ...device, address: 9, identification: { serialnumber: "1" } })],
    ["writable", () => dpSlave.setRecord({ ...record, writeable: false })],
    ["static", () => dpSlave.setDiagnosis({ statics: true })],
    ["slot", () => dpSlave.raiseAlarm({ type: "process", slots: 1 })],
    ["parameters", () => api.slaveFromGsd(gsd, { parameter: {} })],
    ["parameters", () => api.selectFromGsd(gsd, { modules: [{ name: gsd.modules[0].name, parameter: {} }] })],
    ["baud", () => api.readDpFile("examples/dp/plant.yaml", { baudRate: 9600 })],
    ["slot", () => bus.parameters({ slott: "1ms" })],
    ["rate", () => bus.setErrors({ rates: 0.1 })],
    ["dsap", () => api.encodeFrame({ da: 8, sa: 2, fc: 0x6d, sap: 60 })],
    ["dpv1", () => api.decodeDiagnosis("000c00024224", { dpV1: true })],
    ["set", () => parseNetwork("version: 1", { sets: [] })],
  ];
  for (const [name, call] of calls) {
    const message = expect.stringContaining(`did you mean "${name}"?`);
    await expect(async () => call(), String(call)).rejects.toMatchObject({ code: "invalid-argument", message });
  }
  await bus.wait("100ms");
  // The masters look for other masters, which is all that the slave may have heard.
  expect(new Set(sent.map(({ fc }) => fc))).toEqual(new Set([0x49]));
  await bus.close();
});

test("the usual slips of JavaScript get an error that names the remedy", async () => {
  const bus = api.simulatedBus();
  const master = await api.startMaster(bus, { address: 1 });
  const dpMaster = await api.startDpMaster(bus, { address: 2 });
  const gsd = api.readGsd("examples/dp/remote-io.gsd");
  const calls = [
    [/groups is empty/, () => dpMaster.globalControl({ sync: true, groups: [] })],
    [/lock must be true or false/, () => dpMaster.setAddress(8, { address: 9, lock: "false" })],
    [/insecure must be true or false/, () => api.openBus({ port: "udp://127.0.0.1:0", listen: true, insecure: "no" })],
    [/no key "address": it takes slot, /, () => api.openBus({ port: "udp://127.0.0.1:0", address: 2 })],
    [/await openBus/, () => api.startMaster(Promise.resolve(bus), { address: 3 })],
    [/await openBus/, () => api.startDpSlave(undefined, device)],
    [/slaves are given by name/, () => api.startDpMaster(bus, { address: 3, slaves: new Map([["io", device]]) })],
    [/must be a list/, () => master.setPollList({ to: 8 })],
    [/must be a list/, () => master.liveList({ addresses: [8].values() })],
    [/must be a list/, () => api.slaveFromGsd(gsd, { modules: "8 DI" })],
    [/must be an object/, () => api.slaveFromGsd(gsd, ["8 DI"])],
    [/use readGsd/, () => api.slaveFromGsd("remote-io.gsd")],
    [/must be a list/, () => parseNetwork("version: 1", { set: {} })],
    [/what parseNetwork gives/, () => plan("version: 1")],
    [/from 0 to 255/, () => api.encodeFrame({ da: 8, sa: 2, fc: 0x6d, data: [256] })],
  ];
  for (const [pattern, call] of calls) {
    const message = expect.stringMatching(pattern);
    await expect(async () => call(), String(call)).rejects.toMatchObject({ code: "invalid-argument", message });
  }
  bus.setFault(() => ({ flipBit: 3 }));
  await expect(master.request({ to: 8 })).rejects.toThrow('did you mean "flipBits"?');
});

test("one object serves wherever it is natural to pass it", async () => {
  const bus = api.simulatedBus({ ...api.readDpFile("examples/dp/plant.yaml").bus, port: "/dev/none", echo: "off" });
  const record = { slot: 0, index: 1, data: "01", writable: true };
  const io = { ...device, minResponse: "20bit", watchdog: "1s", records: [record] };
  await api.startDpSlave(bus, io);
  const master = await api.startDpMaster(bus, { address: 0, slaves: { io } });
  await master.slave("io").ready();
  await master.writeRecord("io", { ...record, data: "02" });
  expect(await master.readRecord("io", record)).toEqual(Uint8Array.of(2));
  await bus.close();
});

const REQUEST = "6808086888826d3c3e010203f716";

test.each(["01 02 03", [1, 2, 3], Buffer.of(1, 2, 3)])("a frame is encoded from the bytes %j", (data) => {
  expect(api.toHex(api.encodeFrame({ da: 8, sa: 2, fc: 0x6d, dsap: 60, ssap: 62, data }))).toBe(REQUEST);
});

test("what is decoded outlasts the caller's buffer, and a changed copy of a frame never loses its data", () => {
  const [buffer, status] = [api.parseHex(REQUEST), api.parseHex("000c00024224")];
  const [decoded, diagnosis] = [api.decodeFrame(buffer), api.decodeDiagnosis(status)];
  buffer.fill(0);
  status.fill(0);
  expect(api.toHex(diagnosis.bytes)).toBe("000c00024224");
  expect(api.toHex(api.encodeFrame({ ...decoded, da: 9 }))).toBe("6808086889826d3c3e010203f816");

  const parsed = [];
  new api.FrameParser({ onFrame: (frame) => parsed.push(frame), onBroken: expect.unreachable }).push(REQUEST);
  for (const frame of [parsed[0], api.decodeFrame(REQUEST), JSON.parse(JSON.stringify(decoded))]) {
    expect(api.toHex(api.encodeFrame(frame))).toBe(REQUEST);
  }
  expect(() => api.encodeFrame({ ...parsed[0], da: 9 })).toThrow("add data: frame.data");
  expect(() => api.encodeFrame(api.decodeFrame("6804046888026d41 3816"))).toThrow("segment addresses");
});
