import { expect, test } from "vitest";
import * as api from "../index.js";
import { parseNetwork } from "../src/planning/index.js";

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
