import { describe, expect, test } from "vitest";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { toBytes, toHex } from "../../../src/text/hex.js";
import { DEVICE, pureMaster, pureSlave } from "../../src/dp/support.js";
import { bridged, exampleNetwork } from "../../support/bridged.js";
import { probe, transcript } from "../../support/wire.js";

const MAX_AGE_US = 500_000;
const DELAYED = ["domains.air.delay=20ms"];

/** radio-link.yaml, with a DP slave behind the two bridges. */
function link({ set = DELAYED, seed = 1, device = {} } = {}) {
  const rig = bridged(exampleNetwork("radio-link", set), seed);
  const on = (domain) => ({ clock: rig.clock, wire: rig.wires[domain] });
  return { rig, clock: rig.clock, on, ...pureSlave(on("crane"), device) };
}

/** The same, with a DP master that has the standard's slot time and one retry. */
function plant({ description = {}, settings = {}, ready = true, ...options } = {}) {
  const far = link(options);
  const slaves = { io: { ...DEVICE, watchdog: "1s", ...description } };
  const near = pureMaster(far.on("plant"), { slaves, ...settings }, { bus: { slotBits: 100, retries: 1 } });
  const state = () => near.master.slave("io").state;
  const until = (wanted, withinUs = 20e6) =>
    expect(
      far.clock.runTill(() => state() === wanted, withinUs),
      wanted,
    ).toBe(true);
  if (ready) until("data-exchange");
  return { ...far, near, until, states: () => near.events.of("state").map((event) => event.state) };
}

/** The same, with a master that is played by the test and passes no token. */
function scripted(options) {
  const far = link(options);
  const { send } = probe(far.rig.wires.plant);
  const log = transcript(far.rig.wires.plant);
  const ask = (dsap, data = "", { fc = 0x6d, da = 8, sa = 2 } = {}) => {
    log.take();
    send(encodeFrame({ da, sa, fc, dsap, ssap: dsap && 62, data: toBytes(data) }));
    far.clock.runFor(25_000);
    return log.lines[1]?.replace(/ \S+>\S+/, "") ?? "";
  };
  const poll = (dsap, data, wanted) => {
    const replies = new Set();
    for (let left = 40; left > 0 && !replies.has(wanted); left--) replies.add(ask(dsap, data));
    return [...replies];
  };
  const startUp = () => {
    far.clock.runFor(3e6);
    expect([ask(61, "88 64 01 0b 4224 01"), ask(62, "21 11")]).toEqual(["ack", "ack"]);
    return poll(60, "", "dl 000c00024224");
  };
  return { ...far, ask, poll, startUp, wire: transcript(far.rig.wires.crane) };
}

const outputsOn = (log) => log.lines.filter((line) => line.startsWith("srd 2>8"));
const commandsOn = (log) => log.lines.filter((line) => /^(srd 2>8|sdn)/.test(line)).map((line) => line.slice(-4));
const settled = (clock, start) => {
  const results = [];
  start((result) => results.push(result));
  clock.runTill(() => results.length > 0, 10e6);
  return results[0];
};

describe("a proxy", () => {
  test("answers FDL status, diagnosis and configuration for a slave only while it is alive", () => {
    const { clock, ask, slave } = scripted();
    const status = (da = 8) => ask(undefined, "", { fc: 0x49, da });
    expect(status()).toBe("");
    clock.runFor(3e6);
    expect([status(), ask(60), ask(59)]).toEqual(["ok", "dl 020500ff4224", "dl 2111"]);
    expect([status(6), status(9)]).toEqual(["", ""]);
    slave.powerOff();
    clock.runFor(MAX_AGE_US);
    expect([status(), ask(60), ask(61, "88 64 01 0b 4224 01"), ask(undefined, "0102")]).toEqual(["", "", "", ""]);
  });

  test("says not ready, without wanting parameters, until it holds a diagnosis and inputs from after Chk_Cfg", () => {
    const { ask, startUp, image, wire } = scripted();
    image.write("abcd");
    expect(startUp()).toEqual(["dl 020400024224", "dl 000c00024224"]);
    expect(outputsOn(wire)).toEqual([]);
    expect(ask(undefined, "0102")).toBe("dl abcd");
  });

  test("lets newer outputs replace queued ones, and sends none of its own accord", () => {
    const { rig, clock, ask, startUp, wire, slave, events } = scripted();
    startUp();
    const sent = Array.from({ length: 40 }, (_, index) => toHex(Uint8Array.of(1, index)));
    for (const outputs of sent) expect(ask(undefined, outputs)).toMatch(/^dl/);
    clock.runFor(3e6);
    const arrived = outputsOn(wire).map((line) => line.slice(-4));
    expect(arrived).toEqual(sent.filter((outputs) => arrived.includes(outputs)));
    expect(arrived.at(-1)).toBe(sent.at(-1));
    expect(rig.bridges.near.counters().replaced).toBe(sent.length - arrived.length);
    expect(arrived.length).toBeLessThan(sent.length / 2);
    // Its probes go on, but not in the master's name.
    expect(slave.state).toBe("wait-parameters");
    expect(events.of("state").at(-1).message).toContain("watchdog");
  });

  test("keeps outputs and Global_Control in order, and does not fall behind a Sync in every cycle", () => {
    const { clock, ask, startUp, wire } = scripted();
    startUp();
    const control = (hex) => ask(58, hex, { da: 127, fc: 0x46 });
    for (let cycle = 10; cycle < 60; cycle++) {
      expect(ask(undefined, `00${cycle}`)).toMatch(/^dl/);
      control("2000");
    }
    control("0200");
    clock.runFor(300_000);
    const lines = commandsOn(wire);
    expect(lines.join(" ")).toMatch(/^(00\d\d 2000 )+0059 2000 0200$/);
  });

  test.each([
    ["Sync and Freeze", 127, "out 2000 0800"],
    ["Sync and Unsync around the outputs", 127, "2000 out 1000"],
    ["a Sync to one slave", 8, "out 2000"],
  ])("skips only whole cycles of %s, and keeps up", (_, da, cycle) => {
    const { rig, clock, ask, startUp, wire } = scripted();
    startUp();
    const { expired, aborted } = rig.bridges.near.counters();
    for (let count = 10; count < 60; count++) {
      for (const step of cycle.split(" ")) {
        if (step === "out") expect(ask(undefined, `00${count}`)).toMatch(/^dl/);
        else ask(58, step, { da, fc: 0x46 });
      }
    }
    clock.runFor(MAX_AGE_US);
    const lines = commandsOn(wire);
    expect(`${lines.join(" ")} `).toMatch(new RegExp(`^(${cycle.replace("out", "00\\d\\d")} )+$`));
    expect(lines).toContain("0059");
    expect(rig.bridges.near.counters()).toMatchObject({ expired, aborted });
  });

  test("does not let outputs overtake a Clear that is repeated", () => {
    const { clock, ask, startUp, wire } = scripted();
    startUp();
    for (const outputs of ["0001", "0002"]) ask(undefined, outputs);
    ask(58, "0200", { da: 127, fc: 0x46 });
    ask(undefined, "0003");
    ask(58, "0200", { da: 127, fc: 0x46 });
    clock.runFor(MAX_AGE_US);
    const lines = commandsOn(wire);
    expect(lines).toEqual(["0001", "0002", "0200", "0003", "0200"]);
  });

  test("gives an SDN that has waited only the rest of maxAge", () => {
    const { rig, clock, ask, startUp } = scripted();
    startUp();
    const air = transcript(rig.wires.air, { strict: false });
    for (const outputs of ["0001", "0002"]) ask(undefined, outputs);
    ask(58, "0200", { da: 127, fc: 0x46 });
    const expiresUs = clock.now() + MAX_AGE_US;
    clock.runFor(MAX_AGE_US);
    // The lifetime, in 10 µs, stands eight bytes before the frame that is carried.
    const carried = /(.{6}).{10}68070768ff82/;
    const { line, startUs } = air.entries.find(({ line }) => carried.test(line));
    expect(startUs + Number.parseInt(carried.exec(line)[1], 16) * 10).toBeLessThan(expiresUs);
  });

  test("serves no reply older than maxAge to a request that had to be repeated", () => {
    const { clock, ask, poll, startUp } = scripted({ set: [...DELAYED, "bridges.near.abort=5s"] });
    startUp();
    poll(undefined, "0102", "never");
    expect(ask(57)).toBe("");
    poll(undefined, "0304", "never");
    expect(ask(57)).toBe("");
    clock.runFor(300_000);
    expect(ask(57)).toBe("dl 0304");
  });

  test("does not pass outputs on again for the retry of a request that it could not answer", () => {
    const { clock, ask, startUp, wire } = scripted();
    startUp();
    clock.runFor(MAX_AGE_US);
    expect([0x5d, 0x5d].map((fc) => ask(undefined, "0102", { fc }))).toEqual(["", ""]);
    clock.runFor(200_000);
    expect(ask(undefined, "0102", { fc: 0x5d })).toMatch(/^dl/);
    clock.runFor(MAX_AGE_US);
    expect(outputsOn(wire)).toHaveLength(1);
  });

  test("holds back inputs that came with DH until it has the diagnosis that goes with them", () => {
    const { ask, poll, startUp, image, slave } = scripted();
    image.write("0001");
    startUp();
    image.write("dead");
    slave.diagnosis.set({ extended: toBytes("0211"), fault: true });
    expect(poll(undefined, "0102", "dh dead")).toEqual(["dl 0001", "dh dead"]);
    expect(ask(60)).toBe("dl 080c000242240211");
    for (let cycle = 0; cycle < 30; cycle++) expect(ask(undefined, "0102")).toBe("dl dead");
  });

  test("does not pass on a retry twice", () => {
    const { clock, ask, wire } = scripted();
    clock.runFor(3e6);
    for (const fc of [0x6d, 0x5d, 0x5d]) expect(ask(61, "88 64 01 0b 4224 01", { fc })).toBe("ack");
    clock.runFor(1e6);
    expect(wire.lines.filter((line) => line.includes(">8.61"))).toHaveLength(2);
  });

  test("keeps one master's inputs from another, whose start-up does not disturb them", () => {
    const { ask, startUp, image } = scripted();
    image.write("abcd");
    startUp();
    expect(ask(undefined, "0102", { sa: 1 })).toBe("");
    for (const dsap of [61, 62]) ask(dsap, "21 11", { sa: 1 });
    for (let cycle = 0; cycle < 20; cycle++) expect(ask(undefined, "0102")).toBe("dl abcd");
    ask(undefined, "0102", { sa: 1 });
    for (let cycle = 0; cycle < 12; cycle++) ask(undefined, "0102");
    expect(ask(undefined, "0102", { sa: 1 })).toBe("rs");
  });
});

describe("a DP master with the standard's slot time and one retry", () => {
  test.each([1, 2, 3])("holds data exchange through 5 per cent loss and 20 ms of delay (seed %i)", (seed) => {
    const { rig, clock, near, image, states, events } = plant({ seed, set: [...DELAYED, "domains.air.loss=0.05"] });
    // Each side writes the time, in units of 10 ms, so that the other can tell how old the data is.
    const stamp = () => Math.floor(clock.now() / 10_000);
    const bytesOf = (value) => Uint8Array.of(value >> 8, value);
    let oldestUs = 0;
    for (let step = 0; step < 6000; step++) {
      near.image.write(bytesOf(stamp()));
      image.write(bytesOf(stamp()));
      clock.runFor(10_000);
      if (step > 60) oldestUs = Math.max(oldestUs, (stamp() - near.image.read().uint16(0) - 1) * 10_000);
    }
    expect(states()).toEqual([...states().slice(0, states().indexOf("data-exchange")), "data-exchange"]);
    expect(oldestUs).toBeLessThan(MAX_AGE_US);
    const outputs = events.of("outputs").map(({ data }) => (data[0] << 8) | data[1]);
    expect(outputs.length).toBeGreaterThan(300);
    expect(outputs).toEqual(outputs.toSorted((a, b) => a - b));
    expect(rig.wires.air.counters().dropped).toBeGreaterThan(100);
  });

  test("holds five slaves over the same link, whose messages share frames", () => {
    const addresses = [8, 9, 10, 11, 12];
    const stations = addresses.slice(1).map((at) => `stations.s${at}={role: slave, address: ${at}, domain: crane}`);
    const far = link({ set: [...DELAYED, "domains.air.loss=0.05", "media.rs485.baud=187.5k", ...stations] });
    for (const address of addresses.slice(1)) pureSlave(far.on("crane"), { address });
    const slaves = Object.fromEntries(addresses.map((address) => [address, { ...DEVICE, address }]));
    const { master, events } = pureMaster(far.on("plant"), { slaves, cycleTime: "20ms" });
    far.clock.runFor(5e6);
    events.all.length = 0;
    far.clock.runFor(20e6);
    expect(events.of("state")).toEqual([]);
    expect(addresses.map((address) => master.slave(`${address}`).state)).toEqual(addresses.map(() => "data-exchange"));
  });

  test.each(["near", "far"])("sees the slave fail within maxAge when %s is killed, and both recover", (name) => {
    for (const set of [DELAYED, ["domains.air.delay=1ms"]]) {
      const { rig, clock, near, slave, image, until } = plant({ set });
      near.image.write("ffff");
      clock.runFor(1e6);
      expect(toHex(image.read().bytes)).toBe("ffff");
      rig.kill(name);
      until("missing", MAX_AGE_US);
      clock.runFor(1_100_000);
      expect([slave.state, toHex(image.read().bytes)]).toEqual(["wait-parameters", "0000"]);
      rig.start(name);
      until("data-exchange", 3e6);
      near.image.write("1234");
      clock.runFor(MAX_AGE_US);
      expect(toHex(image.read().bytes)).toBe("1234");
    }
  });

  test("starts a slave again that was power-cycled faster than maxAge", () => {
    const { slave, until } = plant();
    slave.powerOff();
    slave.powerOn();
    until("starting", MAX_AGE_US);
    until("data-exchange", 2e6);
  });

  test.each(["21 11", "21", "11"])("is told of each new diagnosis, and reads that one (configuration %s)", (config) => {
    const { clock, slave, near, states } = plant({ device: { config }, description: { config } });
    const before = states();
    near.events.all.length = 0;
    for (const extended of ["0211", "0222", ""]) {
      slave.diagnosis.set({ extended: toBytes(extended) });
      clock.runFor(1e6);
    }
    expect(near.events.of("diagnosis").map(({ bytes }) => toHex(bytes.subarray(6)))).toEqual(["0211", "0222", ""]);
    expect([before.at(-1), ...states()]).toEqual(["data-exchange"]);
  });

  test("waits out a static diagnosis without losing the slave", () => {
    const { clock, slave, until, states } = plant();
    slave.diagnosis.set({ static: true, extended: toBytes("") });
    until("not-ready");
    clock.runFor(3e6);
    slave.diagnosis.set({ extended: toBytes("") });
    until("data-exchange");
    expect(states().slice(-3)).toEqual(["data-exchange", "not-ready", "data-exchange"]);
  });

  test.each([
    [{ config: "21 13" }, "config-fault", /its own is 21 ?11/],
    [{ ident: 0x1111 }, "wrong-device", /0x4224/],
  ])("learns why a slave refuses %o", (description, state, message) => {
    const { near, until } = plant({ description, ready: false });
    until(state);
    expect(near.events.of("state").at(-1).message).toMatch(message);
  });

  test.each([1, 2])("reads and writes DP-V1 records over class %i", (kind) => {
    const device = { dpv1: true, records: [{ slot: 1, index: 2, data: "0a0b", writable: true }] };
    const { clock, near, states } = plant({
      device,
      // Only opening a class 2 connection needs a master that repeats.
      description: { dpv1: true, repeatFor: kind === 2 ? "1s" : undefined },
    });
    const access = { to: 8, slot: 1, index: 2, class: kind, timeoutUs: 3e6 };
    const { acyclic } = near.master;
    expect(settled(clock, (settle) => acyclic.writeRecord(access, toBytes("0c0d"), settle))).toBeUndefined();
    expect(settled(clock, (settle) => acyclic.readRecord(access, 8, settle))).toEqual(toBytes("0c0d"));
    expect(states().at(-1)).toBe("data-exchange");
  });
});

test("a DP master that is told to keep repeating exchanges data through bridges in repeat mode", () => {
  const set = [...DELAYED, "bridges.near.mode=repeat", "domains.air.loss=0.05"];
  const { clock, near, image, states } = plant({ set, description: { repeatFor: "1s", watchdog: "3s" } });
  for (const hex of ["0102", "0304"]) {
    near.image.write(hex);
    image.write(hex);
    clock.runFor(2e6);
    expect([toHex(image.read().bytes), toHex(near.image.read().bytes)]).toEqual([hex, hex]);
  }
  expect(states().at(-1)).toBe("data-exchange");
  expect(states().filter((state) => state === "data-exchange")).toHaveLength(1);
});
