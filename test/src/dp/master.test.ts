import { describe, expect, test, vi } from "vitest";
import { FdlMaster } from "../../../src/fdl/master.js";
import { busParameters } from "../../../src/fdl/parameters.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { testWire } from "../../support/wire.js";
import { BAUD, DEVICE, pureMaster, pureSlave, scriptedSlave } from "./support.js";

const READY = { data: parseHex("00 0c 00 02 4224") };

const requestsTo = (log, address) =>
  log.entries.filter(({ received }) => received.da === address && received.fc & 0x40);
/** Requests as `FC SAP`. */
const steps = (log, address = 8) =>
  requestsTo(log, address).map(({ received: { fc, dsap } }) => `${fc.toString(16)} ${dsap ?? "exchange"}`);
const gaps = (entries) => entries.slice(1).map(({ startUs }, at) => startUs - entries[at].startUs);
const states = (events) => events.of("state").map(({ state }) => state);

function running({ slave = {}, description = {}, settings = {}, options = {} } = {}) {
  const world = testWire({ baud: BAUD });
  const device = pureSlave(world, slave);
  const master = pureMaster(world, { slaves: { valves: { ...DEVICE, ...description } }, ...settings }, options);
  const exchanging = () => master.master.slave("valves").state === "data-exchange";
  expect(world.clock.runTill(exchanging, 1e6)).toBe(true);
  return { ...world, ...master, device, exchanging };
}

describe("a slave that fails", () => {
  test("is started again with FC 6D after a power cycle", () => {
    const { clock, log, device, events, image } = running();
    image.write("0102");
    device.slave.powerOff();
    clock.runFor(100_000);
    log.take();
    device.slave.powerOn();
    clock.runFor(100_000);
    expect(steps(log).slice(0, 6)).toEqual(["6d 60", "5d 61", "7d 62", "5d 60", "7d exchange", "5d exchange"]);
    expect(states(events)).toEqual(["data-exchange", "missing", "starting", "data-exchange"]);
    expect(toHex(device.image.read().bytes)).toBe("0102");
  });

  test("gets a diagnosis and new parameters when it answers Data_Exchange with RS", () => {
    const { clock, log, device, events } = running();
    log.take();
    device.slave.powerOff();
    device.slave.powerOn();
    clock.runFor(100_000);
    expect(log.entries.map(({ bytes }) => toHex(bytes))).toContain("100208030d16");
    expect(steps(log).slice(0, 3)).toEqual(["5d exchange", "6d 60", "5d 61"]);
    expect(states(events)).toEqual(["data-exchange", "starting", "data-exchange"]);
  });

  test.each([["ack"], [{ data: parseHex("02 05 00 ff 42") }], ["sap-inactive"]])(
    "to give a diagnosis (%j) gets no parameters",
    (reply) => {
      const world = testWire({ baud: BAUD });
      scriptedSlave(world, () => reply);
      const { events } = pureMaster(world);
      world.clock.runFor(1.2e6);
      expect([steps(world.log), states(events)]).toEqual([["6d 60", "6d 60", "6d 60"], ["invalid-reply"]]);
    },
  );

  test.each([
    ["ack"],
    [{ data: parseHex("01") }],
    [{ data: parseHex("010203") }],
    [{ data: parseHex("0102"), notTaken: true }],
  ])("to send its inputs (%j) has none delivered", (reply) => {
    const world = testWire({ baud: BAUD });
    scriptedSlave(world, ({ dsap }) => (dsap === undefined ? reply : dsap === 60 ? READY : "ack"));
    const { events, image } = pureMaster(world);
    world.clock.runFor(1e6);
    expect([events.of("inputs"), image.read().ageUs]).toEqual([[], Number.POSITIVE_INFINITY]);
    expect(states(events).at(-1)).toMatch(/invalid-reply|parameter-fault/);
  });

  test("costs the others a tenth of the bus at most, however many are missing, and is found when it comes", () => {
    const exchangesBeside = (missing) => {
      const world = testWire({ baud: BAUD });
      const slaves = { valves: DEVICE };
      for (let n = 0; n < missing; n++) slaves[`absent ${n}`] = { ...DEVICE, address: 10 + n };
      pureSlave(world);
      const { master } = pureMaster(world, { slaves }, { bus: { slotBits: 1500 } });
      world.clock.runFor(2e6);
      world.log.take();
      world.clock.runFor(2e6);
      const polls = requestsTo(world.log, 8);
      pureSlave(world, { address: 10 });
      const found = missing > 0 && world.clock.runTill(() => master.slave("absent 0").state === "data-exchange", 3e6);
      return { count: polls.length, longestUs: Math.max(...gaps(polls)), found };
    };
    const alone = exchangesBeside(0);
    for (const { count, longestUs, found } of [exchangesBeside(1), exchangesBeside(30)]) {
      expect(count / alone.count).toBeGreaterThan(0.89);
      expect(longestUs).toBeLessThan(alone.longestUs + 9_000);
      expect(found).toBe(true);
    }
  });
});

describe("many slaves that fail at once", () => {
  /** As behind a USB adapter: an attempt that fails costs 60 ms. */
  const USB = { slotBits: 5625, guardBits: 5625, retries: 2 };

  function plantOf(count, description, settings = {}) {
    const world = testWire({ baud: BAUD });
    const descriptions = Array.from({ length: count }, (_, n) => ({ ...DEVICE, ...description, address: 10 + n }));
    const devices = descriptions.map((device) => pureSlave(world, device));
    const master = pureMaster(world, { slaves: { ...descriptions }, ...settings }, { bus: USB });
    const statesNow = () => descriptions.map((_, n) => master.master.slave(`${n}`).state);
    const allRun = () => statesNow().every((state) => state === "data-exchange");
    expect(world.clock.runTill(allRun, 10e6)).toBe(true);
    return { ...world, ...master, devices, statesNow, allRun };
  }

  test.each([
    [31, 0, undefined],
    [31, 30, undefined],
    [31, 15, undefined],
    [6, 0, "500ms"],
    [6, 5, "500ms"],
  ])("of %i, number %i alone is left, and keeps running (watchdog: %s)", (count, survivor, watchdog) => {
    const { clock, devices, statesNow, allRun, master, images } = plantOf(count, { watchdog });
    const failing = devices.filter((_, n) => n !== survivor);
    for (const { slave } of failing) slave.powerOff();
    clock.runFor(3e6);
    expect(statesNow()).toEqual(devices.map((_, n) => (n === survivor ? "data-exchange" : "missing")));
    expect(images.filter((image) => image.read().fresh)).toEqual([images[survivor]]);
    for (const { slave } of failing) slave.powerOn();
    expect(clock.runTill(allRun, 10e6)).toBe(true);
    expect(states(devices[survivor].events)).toEqual(["wait-config", "data-exchange"]);
    expect(master.statistics().slaves[survivor].losses).toBe(0);
  });

  test("one that only lost some frames meanwhile gets its retries later, and keeps running", () => {
    const { clock, wire, log, devices, master } = plantOf(3, { watchdog: "1s" });
    clock.runTill(() => log.entries.at(-1).received.sa === 12, 1e6);
    devices[0].slave.powerOff();
    let lost = 0;
    wire.setFault(({ da }) => (da === 11 && lost++ < 2 ? { flipBits: [3] } : undefined));
    log.take();
    clock.runFor(1e6);
    const polled = log.entries.filter(({ received }) => received.da !== 2 && received.da !== 127);
    expect(polled.slice(0, 5).map(({ bytes }) => bytes[4])).toEqual([10, 10, 10, 11, 12]);
    expect(master.statistics().slaves[1]).toMatchObject({ retries: 2, losses: 0 });
  });

  test("each gets its retries at once where the watchdogs allow it", () => {
    const { clock, log, devices } = plantOf(2, { watchdog: "10s" });
    clock.runTill(() => log.entries.at(-1).received.sa === 11, 1e6);
    for (const { slave } of devices) slave.powerOff();
    log.take();
    clock.runFor(1e6);
    const polled = log.entries.map(({ received }) => received.da).filter((da) => da === 10 || da === 11);
    expect(polled.slice(0, 6)).toEqual([10, 10, 10, 11, 11, 11]);
  });
});

test.each([
  ["an input-only slave", "11", "srd 2>8"],
  ["a slave whose outputs were never written", "21 11", "srd 2>8 0000"],
  ["a slave with no data at all", "00", "srd 2>8"],
])("%s is polled all the same", (_, config, line) => {
  const { log } = running({ slave: { config }, description: { config } });
  expect(requestsTo(log, 8).at(-1).line).toBe(line);
});

test("a slave that announces a diagnosis in every reply still exchanges data", () => {
  const world = testWire({ baud: BAUD });
  const inputs = { data: parseHex("0102"), urgent: true };
  scriptedSlave(world, ({ dsap }) => (dsap === undefined ? inputs : dsap === 60 ? READY : "ack"));
  const { image, events } = pureMaster(world);
  world.clock.runFor(2e6);
  expect([image.read().uint16(0), states(events), events.of("diagnosis").length]).toEqual([
    0x102,
    ["data-exchange"],
    1,
  ]);
});

test("inputs that were not valid are not delivered when a one-off read takes the diagnosis that says so", () => {
  const { clock, log, master, device, events } = running();
  expect(clock.runTill(() => log.entries.at(-1).line === "token 2>2", 1e6)).toBe(true);
  device.image.write("dead");
  device.slave.diagnosis.set({ extended: parseHex(""), fault: false, static: true });
  const settle = vi.fn();
  master.acyclic.readDiagnosis(8, settle);
  expect(clock.runTill(() => log.entries.at(-1).line.includes("dead"), 1e6)).toBe(true);
  device.image.write("0102");
  device.slave.diagnosis.set({ extended: parseHex(""), fault: false, static: false });
  clock.runFor(50_000);
  expect(settle.mock.calls[0][0].flags).toContain("static");
  expect(events.of("inputs").map(({ data }) => toHex(data))).toEqual(["0000", "0102"]);
});

describe("timing", () => {
  test("a slave's minimum interval is kept, in start-up too, and does not slow the others", () => {
    const world = testWire({ baud: BAUD });
    const slaves = { slow: { ...DEVICE, minInterval: "20ms" }, fast: { ...DEVICE, address: 9 } };
    for (const slave of Object.values(slaves)) pureSlave(world, slave);
    pureMaster(world, { slaves });
    world.clock.runFor(1e6);
    expect(Math.min(...gaps(requestsTo(world.log, 8)))).toBeGreaterThanOrEqual(20_000);
    expect(requestsTo(world.log, 8).length).toBeGreaterThan(42);
    expect(requestsTo(world.log, 9).length).toBeGreaterThan(400);
  });

  test.each([undefined, "9.5ms"])("a fixed cycle does not drift (minInterval: %s)", (minInterval) => {
    const { clock, log, master } = running({ description: { minInterval }, settings: { cycleTime: "10ms" } });
    log.take();
    clock.runFor(2e6);
    const polls = requestsTo(log, 8);
    expect(Math.abs(polls.length - 200)).toBeLessThanOrEqual(1);
    for (const gapUs of gaps(polls)) expect(Math.abs(gapUs - 10_000)).toBeLessThan(1500);
    expect(master.statistics().meanCycleUs / 10_000).toBeCloseTo(1, 2);
  });

  test.each([9600, 1_500_000])("124 slaves reach and hold data exchange at %i bit/s, by default", (baud) => {
    const world = testWire({ baud });
    const descriptions = Array.from({ length: 124 }, (_, n) => ({ ...DEVICE, address: n + 2 }));
    for (const description of descriptions) pureSlave(world, { ...description, loopback: true });
    const slaves = Object.fromEntries(descriptions.map((description) => [description.address, description]));
    const { master, images, events } = pureMaster(world, { address: 1, slaves });
    for (const [n, image] of images.entries()) image.write([n, 255 - n]);
    expect(world.clock.runTill(() => master.statistics().cycles === 3, 100e6)).toBe(true);
    expect(images.map((image) => image.read().uint16(0))).toEqual(images.map((_, n) => n * 256 + 255 - n));
    expect(states(events)).toEqual(images.map(() => "data-exchange"));
  });
});

describe("beside other masters", () => {
  test("each runs its own slaves, and leaves the other's alone until they are released", () => {
    const world = testWire({ baud: BAUD });
    const bus = { onlyMaster: false, hsa: 3 };
    const [shared, own] = [pureSlave(world), pureSlave(world, { address: 9 })];
    const first = pureMaster(world, { address: 1 }, { bus });
    first.image.write("1111");
    world.clock.runFor(200_000);
    const second = pureMaster(world, { slaves: { valves: DEVICE, own: { ...DEVICE, address: 9 } } }, { bus });
    for (const image of second.images) image.write("2222");
    const outputs = () => [shared, own].map(({ image }) => toHex(image.read().bytes));
    world.clock.runFor(1e6);
    expect([outputs(), states(first.events)]).toEqual([["1111", "2222"], ["data-exchange"]]);
    expect(second.events.of("state")[0]).toMatchObject({
      state: "locked",
      message: expect.stringContaining("master 1"),
    });
    first.master.stop(() => {});
    world.clock.runFor(1e6);
    expect(outputs()).toEqual(["2222", "2222"]);
  });

  test("data flows even when the token always comes late", () => {
    const { clock, image, device } = running({ options: { bus: { targetRotationBits: 1 } } });
    image.write("0102");
    clock.runFor(50_000);
    expect(toHex(device.image.read().bytes)).toBe("0102");
  });

  test("inputs go stale while another master keeps the token", () => {
    const bus = { onlyMaster: false, hsa: 3 };
    const { clock, wire, image, events, exchanging } = running({
      description: { watchdog: "200ms" },
      options: { bus },
    });
    const other = new FdlMaster({ phy: wire.attach(), clock, address: 3, parameters: busParameters(BAUD, bus) });
    clock.runTill(() => other.inRing, 5e6);
    other.holdToken(true);
    const chatter = () => other.request({ service: "sdn", priority: "high", to: 127, done: chatter });
    chatter();
    clock.runFor(300_000);
    expect([image.read().fresh, events.of("state").at(-1).message]).toEqual([false, expect.stringMatching(/token/)]);
    other.holdToken(false);
    expect(clock.runTill(exchanging, 1e6)).toBe(true);
  });
});

test("a port that is lost makes inputs stale at once, fails what waits, and recovers", () => {
  const { clock, wire, master, image, exchanging } = running();
  const settle = vi.fn();
  master.acyclic.read(8, "getConfig", settle);
  master.afterCycle(settle);
  wire.setLink(false);
  clock.runFor(1);
  expect([image.read().fresh, ...settle.mock.calls.map(([error]) => error.code)]).toEqual([
    false,
    "link-down",
    "link-down",
  ]);
  wire.setLink(true);
  expect(clock.runTill(exchanging, 1e6)).toBe(true);
});

test("a hung application's outputs become safe, and stay so until it writes again", () => {
  let silenceUs = 0;
  const { clock, image, device, events } = running({ options: { applicationSilenceUs: () => silenceUs } });
  const outputsAfter = (silence) => {
    silenceUs = silence;
    clock.runFor(100_000);
    return toHex(device.image.read().bytes);
  };
  image.write("ffff");
  expect([outputsAfter(999_000), outputsAfter(1_001_000), outputsAfter(0)]).toEqual(["ffff", "0000", "0000"]);
  expect(events.of("mode").map(({ mode }) => mode)).toEqual(["clear", "operate"]);
  image.update((draft) => draft.setBit(0, 0, true));
  expect([outputsAfter(0), states(events)]).toEqual(["0100", ["data-exchange"]]);
});

describe("a slave behind a bridge", () => {
  /** Answers the fourth request in a row with the same bytes, as a bridge does that has fetched the reply by then. */
  function bridged(repeatFor) {
    const world = testWire({ baud: BAUD });
    const bridge = { alive: true, executed: [], seen: new Map() };
    scriptedSlave(world, ({ dsap, data }) => {
      const key = `${dsap} ${toHex(data)}`;
      const count = (bridge.seen.get(key) ?? 0) + 1;
      bridge.seen.set(key, count % 4);
      if (count === 1 && dsap === undefined) bridge.executed.push(toHex(data));
      if (count < 4 || !bridge.alive) return undefined;
      return dsap === undefined ? { data } : dsap === 60 ? READY : dsap === 59 ? { data: parseHex("2111") } : "ack";
    });
    return { ...world, bridge, ...pureMaster(world, { slaves: { valves: { ...DEVICE, repeatFor } } }) };
  }

  test("gets the same bytes again until it answers, though the outputs change", () => {
    const { clock, image, bridge, events, master } = bridged("50ms");
    for (let n = 1; n < 200; n++) {
      image.write([0, n]);
      clock.runFor(1000);
    }
    expect(states(events)).toEqual(["data-exchange"]);
    expect(events.of("inputs").map(({ data }) => toHex(data))).toEqual(
      bridge.executed.slice(0, events.of("inputs").length),
    );
    expect(bridge.executed.length - events.of("inputs").length).toBeLessThanOrEqual(1);
    // The inputs may be as old as the first of the four requests.
    expect(image.read().ageUs).toBeGreaterThan(4000);
    const settle = vi.fn();
    master.acyclic.read(8, "getConfig", settle);
    clock.runFor(50_000);
    expect(settle.mock.calls).toEqual([[parseHex("2111")]]);
  });

  test("does not get a one-off request again once its answer has arrived broken", () => {
    const { clock, wire, log, master } = bridged("50ms");
    const settle = vi.fn();
    wire.setFault(({ type }) => (type === "SC" ? { flipBits: [3] } : undefined));
    master.acyclic.writeRecord({ to: 8, slot: 0, index: 1, class: 1 }, parseHex("01"), settle);
    clock.runFor(200_000);
    expect(log.lines.filter((line) => line.startsWith("srd 2.51>8.51"))).toHaveLength(4);
    expect(settle.mock.calls[0][0]).toMatchObject({ code: "no-reply", details: { executed: "unknown" } });
  });

  test("is missing after repeatFor, and without that option never starts", () => {
    const { clock, bridge, master } = bridged("50ms");
    clock.runFor(200_000);
    bridge.alive = false;
    clock.runFor(40_000);
    expect(master.slave("valves").state).toBe("data-exchange");
    clock.runFor(20_000);
    expect(master.slave("valves").state).toBe("missing");
    const plain = bridged(undefined);
    plain.clock.runFor(200_000);
    expect(states(plain.events)).not.toContain("data-exchange");
  });
});
