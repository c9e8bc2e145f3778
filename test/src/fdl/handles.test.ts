import { expect, onTestFinished, test } from "vitest";
import { simulatedBus } from "../../../hal/sim/bus.js";
import { startMaster } from "../../../src/fdl/master-handle.js";
import { startSlave } from "../../../src/fdl/slave-handle.js";
import { toHex } from "../../../src/text/hex.js";
import { transcript } from "../../support/wire.js";

async function pair(slaveOptions = {}) {
  const bus = simulatedBus({ baud: "500k", hsa: 4 });
  onTestFinished(() => bus.close());
  const log = transcript(bus.wire);
  const slave = await startSlave(bus, { address: 8, ...slaveOptions });
  const master = await startMaster(bus, { address: 2 });
  const ask = async (request = {}) => {
    const { status, data } = await master.request({ to: 8, ...request });
    return `${status} ${toHex(data)}`.trim();
  };
  return { bus, log, master, slave, ask };
}

test("a SAP answers from its buffer, again and again or once, and RS when it is closed", async () => {
  const { slave, ask } = await pair();
  const requests = [];
  slave.on("request", ({ from, service, dsap, data }) => requests.push(`${service} ${from}>${dsap} ${toHex(data)}`));
  expect(await ask({ dsap: 5 })).toBe("sap-inactive");
  await slave.setSap({ sap: 5, reply: "0102" });
  expect([await ask({ dsap: 5, data: [7] }), await ask({ dsap: 5 })]).toEqual(["ok 0102", "ok 0102"]);
  await slave.setSap({ sap: 5, reply: "03", once: true });
  expect(await ask({ dsap: 5, service: "sda", data: "aa" })).toBe("ok");
  expect([await ask({ dsap: 5 }), await ask({ dsap: 5 })]).toEqual(["ok 03", "ok"]);
  await slave.closeSap(5);
  expect([await ask({ dsap: 5 }), await ask({ dsap: 0 }), await ask()]).toEqual(Array(3).fill("sap-inactive"));
  expect(requests.slice(0, 3)).toEqual(["srd 2>5 07", "srd 2>5 ", "sda 2>5 aa"]);
});

test("data is copied when it is handed over", async () => {
  const { ask } = await pair({ echo: true });
  const data = Uint8Array.of(1, 2);
  const reply = ask({ data });
  data.fill(9);
  expect(await reply).toBe("ok 0102");
});

test.each([
  [{ to: 127 }, /broadcast/],
  [{ to: 2 }, /own/],
  [{ to: 8.5 }, /destination address/],
  [{ dsap: 64 }, /dsap/],
  [{ data: [256] }, /0 to 255/],
  [{ data: "abc" }, /not hex/],
  [{ data: new Uint8Array(245), dsap: 1, ssap: 1 }, /244/],
  [{ service: "csrd" }, /service/],
  [{ priority: "top" }, /priority/],
])("the request %o is refused before anything is sent", async (request, message) => {
  const { ask, log } = await pair();
  await expect(ask(request)).rejects.toMatchObject({
    code: "invalid-argument",
    message: expect.stringMatching(message),
  });
  expect(log.lines).toEqual([]);
});

test("the poll list reports each change, and counts every cycle", async () => {
  const { bus, master, slave } = await pair();
  const changes = [];
  master.on("poll", ({ to, status, data }) => changes.push(`${to} ${status} ${toHex(data)}`.trim()));
  await slave.setSap({ reply: "01" });
  await master.setPollList([{ to: 8 }, { to: 9 }]);
  await bus.wait("50ms");
  await slave.setSap({ reply: "02" });
  await bus.wait("20ms");
  await slave.unplug();
  await bus.wait("20ms");
  expect(changes).toEqual(["8 ok 01", "9 no-reply", "8 ok 02", "8 no-reply"]);
  const [first, second] = await master.pollResults();
  expect(first.cycles).toBeGreaterThan(20);
  expect(Math.abs(first.cycles - second.cycles)).toBeLessThanOrEqual(1);
});

test("a master that has left the ring shows no old poll results", async () => {
  const { bus, master } = await pair({ echo: true });
  await master.setPollList([{ to: 8, data: "01" }]);
  await master.next("poll");
  // A master that has its address puts it off the bus.
  await master.unplug();
  await (await startMaster(bus, { address: 2, onlyMaster: true })).joined();
  await master.plug();
  await master.next("left");
  expect(await master.pollResults()).toEqual([undefined]);
});

test("the live list has slaves and masters", async () => {
  const { bus, master } = await pair();
  await startSlave(bus, { address: 126 });
  await (await startMaster(bus, { address: 4 })).joined();
  expect(await master.liveList()).toEqual([
    { address: 4, kind: "master", stationType: "master-in-ring" },
    { address: 8, kind: "slave", stationType: "slave" },
    { address: 126, kind: "slave", stationType: "slave" },
  ]);
  expect((await master.status()).masters).toEqual([2, 4]);
});

test("a station whose status reply was broken is asked again, and listed", async () => {
  const { bus, master, log } = await pair();
  let faults = 1;
  bus.wire.setFault((frame) => (frame.sa === 8 && faults-- > 0 ? { flipBits: [14] } : undefined));
  const progress = [];
  const onProgress = (address, found) => progress.push([address, found?.kind]);
  expect(await master.liveList({ addresses: [8, 9], onProgress })).toMatchObject([{ address: 8 }]);
  expect(progress).toEqual([
    [8, "slave"],
    [9, undefined],
  ]);
  expect(log.lines.filter((line) => line === "status 2>8")).toHaveLength(2);
});

test("a master says why it cannot join", async () => {
  const { bus, master } = await pair();
  await master.joined();
  await expect((await startMaster(bus, { address: 2 })).joined()).rejects.toMatchObject({ code: "duplicate-address" });
  const above = await startMaster(bus, { address: 9, hsa: 9 });
  await expect(above.joined({ timeout: "1s" })).rejects.toThrow(/not let into the ring of masters 2.*HSA/);
});

test("stopping a master or closing the bus settles every open call", async () => {
  const { bus, master, ask } = await pair();
  const open = Promise.allSettled([ask(), master.joined(), master.next("ring"), bus.wait("1h")]);
  await master.stop();
  await expect(ask()).rejects.toMatchObject({ code: "closed" });
  await bus.close();
  expect((await open).map(({ reason }) => reason?.code)).toEqual(["offline", "offline", "closed", "closed"]);
});
