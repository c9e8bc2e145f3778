import { describe, expect, test } from "vitest";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { parseHex } from "../../../src/text/hex.js";
import { lineOf } from "../../support/wire.js";
import { BIT_US, rig } from "./rig.js";

/** Master 2 alone with slave 8, after their first exchange. */
function running(options = {}, slaveOptions = {}) {
  const bus = rig({ onlyMaster: true, retries: 2, ...options });
  const master = bus.master(2);
  const slave = bus.slave(8, slaveOptions);
  const call = (fields) => {
    const result = master.ask(fields);
    bus.until(() => result.status !== undefined);
    return result;
  };
  call({ data: "00" });
  bus.untilLine("token 2>2");
  bus.log.take();
  slave.executed.length = 0;
  const codes = () => bus.log.entries.filter(({ line }) => /^s/.test(line)).map(({ received }) => received.fc);
  const drop = (line, times = 1) =>
    bus.wire.setFault((frame) => (lineOf(frame) === line && times-- > 0 ? { drop: true } : undefined));
  return { ...bus, master, slave, call, codes, drop };
}

describe("frame count", () => {
  test("toggles with each completed cycle, E5 too; SDN and status have none", () => {
    const { call, codes } = running();
    for (const service of ["srd", "sda", "sdn", "status", "srd"]) expect(call({ service }).status).toBe("ok");
    expect(codes()).toEqual([0x5d, 0x75, 0x46, 0x49, 0x5d]);
  });

  test("a retry repeats the frame, and gets the stored reply", () => {
    const { call, codes, drop, slave } = running();
    drop("dl 8>2 01", 2);
    expect(call({ data: "01" })).toMatchObject({ status: "ok", hex: "01", attempts: 3, executed: "yes" });
    expect(codes()).toEqual([0x5d, 0x5d, 0x5d]);
    expect(slave.executed).toEqual(["01"]);
  });

  test("after the responder is given up, the next request is a first one, and is not retried", () => {
    const { call, codes, drop, slave } = running();
    drop("dl 8>2 01", 4);
    expect(call({ data: "01" })).toMatchObject({ status: "no-reply", attempts: 3, executed: "unknown" });
    expect(call({ data: "01" })).toMatchObject({ status: "no-reply", attempts: 1 });
    expect(call({ data: "02" }).status).toBe("ok");
    expect(codes()).toEqual([0x5d, 0x5d, 0x5d, 0x6d, 0x6d]);
    expect(slave.executed).toEqual(["01", "01", "02"]);
  });

  test("there is no retry once the responder has answered somebody else", () => {
    const { master, slave, untilLine, inject, until } = running();
    slave.stop();
    const result = master.ask({ data: "01" });
    untilLine("srd 2>8 01");
    inject(encodeFrame({ da: 3, sa: 8, fc: 0 }));
    until(() => result.status);
    expect(result).toMatchObject({ status: "no-reply", attempts: 1 });
  });
});

test("an inactive SAP gets RS, and SAPs come back swapped", () => {
  const { call, log } = running();
  expect(call({ dsap: 11, ssap: 62 })).toMatchObject({ status: "sap-inactive", executed: "no" });
  call({ dsap: 10, ssap: 0, data: "aa" });
  expect(log.lines.filter((line) => /8[.>]/.test(line))).toEqual([
    "srd 2.62>8.11",
    "rs 8>2",
    "srd 2.0>8.10 aa",
    "dl 8.10>2.0 aa",
  ]);
});

test("a broadcast reaches every slave and gets no reply; TID2 follows it, and TID1 a reply", () => {
  const bus = rig({ onlyMaster: true });
  const [master, a, b] = [bus.master(2), bus.slave(8), bus.slave(9, { minResponseBits: 20 })];
  master.ask({ service: "sdn", to: 127, data: "0f" });
  master.ask({ to: 9, data: "01" });
  expect(bus.nextLines(6).slice(2)).toEqual(["sdn 2>127 0f", "srd 2>9 01", "dl 9>2 01", "token 2>2"]);
  expect(bus.log.entries.slice(2).map(({ idleBits }) => Math.round(idleBits))).toEqual([37, 100, 20, 37]);
  expect([a.executed, b.executed]).toEqual([["0f"], ["0f", "01"]]);
});

test("a reply whose first character is inside the slot time is taken, however long it is", () => {
  const { call } = running({}, { turnaroundUs: () => 188 * BIT_US });
  expect(call({ data: "ab".repeat(246) })).toMatchObject({ status: "ok", attempts: 1, hex: "ab".repeat(246) });
});

test("a master answers requests too", () => {
  const bus = rig();
  const [first, second] = [bus.master(1), bus.master(2)];
  second.responder.setSap(5, () => ({ data: parseHex("beef"), urgent: true }));
  bus.until(() => second.inRing);
  const result = first.ask({ to: 2, dsap: 5 });
  bus.until(() => result.status);
  expect(result).toMatchObject({ hex: "beef", urgent: true, stationType: "master-in-ring" });
});

describe("late replies", () => {
  const reply = (fields) => encodeFrame({ da: 2, sa: 8, fc: 0x08, data: parseHex("ee"), ...fields });

  test.each([
    ["another sender", reply({ sa: 9 })],
    ["another receiver", reply({ da: 3 })],
    ["other SAPs", reply({ dsap: 62, ssap: 60 })],
    ["a function that is no reply", reply({ fc: 0x07 })],
  ])("one with %s is rejected and counted", (_, frame) => {
    const { master, slave, untilLine, inject, until } = running();
    slave.stop();
    const result = master.ask({ data: "01" });
    untilLine("srd 2>8 01");
    inject(frame);
    until(() => result.status);
    expect(result.status).toBe("no-reply");
    expect(master.counters.lateReplies).toBe(1);
  });

  test("an E5 in the guard time is not taken for the next request's", () => {
    let delayBits = 11;
    const { master, until } = running({ guardBits: 200, retries: 0 }, { turnaroundUs: () => delayBits * BIT_US });
    delayBits = 350;
    const results = [master.ask({ service: "sda" }), master.ask({ service: "sda", to: 9 })];
    until(() => results[1].status);
    expect(results.map(({ status }) => status)).toEqual(["no-reply", "no-reply"]);
    expect(master.events.at(-1)).toEqual({ type: "late-reply", from: undefined });
  });

  test("a stray byte in the slot time does not lift the guard time", () => {
    const { master, slave, untilLine, inject, until } = running({ guardBits: 200, retries: 0, strict: false });
    slave.stop();
    const results = [master.ask({ service: "sda" }), master.ask({ service: "sda", to: 9 })];
    untilLine("sda 2>8");
    inject("00", 1);
    inject("e5", 320);
    until(() => results[1].status);
    expect(results.map(({ status }) => status)).toEqual(["no-reply", "no-reply"]);
  });

  test("when a retry is answered by the first attempt's reply, its own is not taken for the next request's", () => {
    const { master, slave, untilLine, inject, until } = running({ guardBits: 200 });
    slave.stop();
    const results = [master.ask({ data: "01" }), master.ask({ data: "02" })];
    untilLine("srd 2>8 01");
    untilLine("srd 2>8 01");
    inject(reply({}));
    inject(reply({}), 400);
    until(() => results[1].status);
    expect(results.map(({ status }) => status)).toEqual(["ok", "no-reply"]);
  });

  test("a late status reply does not acknowledge the next request", () => {
    const { master, slave, call, untilLine, inject, until } = running();
    slave.stop();
    call({ service: "status" });
    const result = master.ask({ service: "sda" });
    untilLine("sda 2>8");
    inject("100208000a16");
    until(() => result.status);
    expect(result.status).toBe("no-reply");
  });
});

describe("order within a token visit", () => {
  const sdn = (data, priority) => ({ service: "sdn", priority, to: 8, data: parseHex(data), done() {} });
  const pollSource = (calls) => {
    let next = 0;
    return { urgent: false, next: () => calls[next++ % (calls.length + 1)] };
  };

  test("high priority, the poll list, low priority, one GAP poll", () => {
    const bus = rig();
    const master = bus.master(2);
    master.request(sdn("04", "low"));
    master.addPollSource(pollSource([sdn("03", "low")]));
    master.request(sdn("01", "high"));
    master.request(sdn("02", "high"));
    const sent = ["01", "02", "03", "04"].map((data) => `sdn 2>8 ${data}`);
    expect(bus.nextLines(10).slice(2)).toEqual([...sent, "status 2>3", "token 2>2", "sdn 2>8 03", "status 2>4"]);
  });

  test("a late token gets one high-priority cycle and nothing else", () => {
    const bus = rig({ targetRotationBits: 10 });
    const master = bus.master(2);
    for (const call of [sdn("03", "low"), sdn("01", "high"), sdn("02", "high")]) master.request(call);
    const token = "token 2>2";
    expect(bus.nextLines(8)).toEqual([token, token, "sdn 2>8 01", token, "sdn 2>8 02", token, token, token]);
  });

  test("a poll list longer than the hold time starves neither its end, low priority nor the GAP", () => {
    const bus = rig({ targetRotationBits: 1000 });
    const master = bus.master(2);
    master.addPollSource(pollSource(Array.from({ length: 20 }, (_, i) => sdn(`${10 + i}`, "low"))));
    const endless = { ...sdn("ff", "low"), done: () => master.request(endless) };
    master.request(endless);
    const lines = bus.nextLines(100);
    for (const line of ["sdn 2>8 29", "sdn 2>8 ff", "status 2>3", "status 2>4"]) expect(lines).toContain(line);
  });
});

describe("every call settles", () => {
  test("in a full queue", () => {
    const master = rig().master(2, {}, { queueLimit: 2 });
    expect([1, 2, 3].map(() => master.ask({}).error?.code)).toEqual([undefined, undefined, "queue-full"]);
  });

  test("when no token comes, with the reason, and it is never sent afterwards", () => {
    const { master, inject, nextLines } = rig();
    const result = master(2).ask({ timeoutUs: 5000 });
    for (let i = 0; i < 50; i++) inject("dc0101");
    expect(result.error).toMatchObject({ code: "timeout", message: expect.stringContaining("ring of masters 1") });
    expect(nextLines(10)).not.toContain("srd 2>8");
  });

  test.each([
    [20, 2],
    [2, 255],
  ])("on a line that never stops making noise, after %i bursts of %i bytes", (bursts, length) => {
    const { master, slave, untilLine, inject } = running({ strict: false });
    slave.stop();
    const result = master.ask({});
    untilLine("srd 2>8");
    for (let i = 0; i < bursts; i++) inject("01".repeat(length), 5);
    expect(result.status).toBe("no-reply");
  });

  test("unless it is withdrawn", () => {
    const { master, nextLines } = running();
    const call = { service: "sdn", priority: "low", to: 8, done: () => expect.unreachable() };
    master.request(call);
    expect([master.withdraw(call), master.withdraw(call)]).toEqual([true, false]);
    expect(nextLines(2)).toEqual(["token 2>2", "token 2>2"]);
  });
});
