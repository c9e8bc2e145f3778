import { encodeFrame, startDpMaster, startDpSlave, startMaster, startSlave } from "profibus-ts";
import { openBench } from "profibus-ts/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { eventually, startReady } from "../../support/cli.js";
import { corpusPath, describeCorpus } from "../../support/corpus.js";
import { openLink, openPty, virtualBus } from "../../support/pty.js";
import { pcapFile, START_UP } from "../analyzer/captures.js";

const VALVES = { address: 8, ident: 0x4224, config: "21 11" };
const REPLY = { kind: "reply", from: 8, service: "srd" };
const REQUEST = { kind: "request", to: 8, service: "srd" };

async function open(options = {}, context = { onTestFinished }) {
  const bench = await openBench({ on: "sim", ...options });
  context.onTestFinished(() => bench.close());
  return bench;
}

/** A master that is in its ring, and station 8, which answers 01, then 02, then 03 for ever. */
async function counting(options, context = undefined) {
  const bench = await open(options, context);
  await bench.script(8, [
    { reply: "00", times: 1 },
    { reply: "01", times: 1 },
    { reply: "02", times: 1 },
    { reply: "03" },
  ]);
  const master = await startMaster(bench.bus, { address: 0, onlyMaster: true, retries: 1 });
  const ask = async () => {
    const { status, attempts, data } = await master.request({ to: 8, data: "aa" });
    return `${status} ${toHex(data)} in ${attempts}`;
  };
  // The first request to a station is never retried.
  expect(await ask()).toBe("ok 00 in 1");
  await bench.wire.mark();
  return { bench, ask };
}

const PLACES = {
  "the simulated bus": () => ({}),
  "the virtual bus": () => ({ on: "virtual" }),
  "one adapter": (context) => ({ on: openPty(context).path, slot: "100ms" }),
};

// The places run side by side, since the real ones mostly wait for slot times.
describe.concurrent.each(Object.keys(PLACES))("on %s", (place) => {
  test.sequential("each fault strikes the chosen frame once, and has the same effect", async (context) => {
    const { bench, ask } = await counting(PLACES[place](context), context);
    await bench.inject(REQUEST, { drop: true });
    expect(await ask()).toBe("ok 01 in 2");
    await bench.inject(REPLY, { drop: true });
    expect(await ask()).toBe("ok 03 in 2");
    for (const match of [REQUEST, REPLY]) {
      for (const fault of [{ flipBit: -9 }, { cutShort: 5 }]) {
        await bench.inject(match, fault);
        expect(await ask(), JSON.stringify([match, fault])).toBe("ok 03 in 2");
      }
      await bench.inject(match, { delay: "20bit", skip: 1 });
      expect([await ask(), await ask()]).toEqual(["ok 03 in 1", "ok 03 in 1"]);
    }
    await bench.cutCable(8);
    expect(await ask()).toBe("no-reply  in 2");
    await bench.mendCable();
    expect(await ask()).toBe("ok 03 in 1");
    const faults = (await bench.wire.frames())
      .filter(({ fault }) => fault)
      .map(({ kind, fault }) => `${kind} ${fault}`);
    expect(faults).toEqual([
      "request dropped",
      "reply dropped",
      ...["request", "reply"].flatMap((kind) =>
        ["bit -9 flipped", "cut after 5 bytes", "delayed by 106.7us"].map((words) => `${kind} ${words}`),
      ),
      "request lost: cut off",
      "request lost: cut off",
    ]);
  });

  test.sequential("a broadcast reaches the others, but not a station whose cable is cut", async (context) => {
    const bench = await open(PLACES[place](context), context);
    const clear = () =>
      bench.send(encodeFrame({ da: 127, sa: 2, fc: 0x46, dsap: 58, ssap: 62, data: Uint8Array.of(2, 0) }));
    const slaves = [];
    for (const address of [8, 9]) {
      slaves.push(await bench.slave({ ...VALVES, address }));
      const ask = async (frame) => {
        await bench.send(encodeFrame({ da: address, sa: 2, fc: 0x6d, ...frame }));
        await bench.wire.expect({ from: address });
      };
      await ask({ dsap: 61, ssap: 62, data: parseHex("80 01 01 00 4224 00") });
      await ask({ dsap: 62, ssap: 62, data: parseHex(VALVES.config) });
      await ask({ data: parseHex("1234") });
    }
    const outputs = () => slaves.map((slave) => toHex(slave.outputs().bytes));
    await bench.cutCable(8);
    await clear();
    await eventually(() => expect(outputs()[1]).toBe("0000"));
    expect(outputs()[0]).toBe("1234");
    await bench.mendCable(8);
    await clear();
    await eventually(() => expect(outputs()).toEqual(["0000", "0000"]));
  });

  test.sequential("a power cycle aimed at a frame makes the master start the slave again", async (context) => {
    const bench = await open(PLACES[place](context), context);
    const device = await bench.device(VALVES);
    const fault = await bench.inject({ service: "data-exchange" }, { skip: 4, powerCycle: { device, for: "10ms" } });
    await startDpMaster(bench.bus, { address: 0, onlyMaster: true, slaves: { valves: VALVES } });
    expect(await fault.struck({ within: "30s" })).toBe(1);
    const startUp = [{ service: "set-prm" }, { service: "chk-cfg" }, { service: "data-exchange", kind: "reply" }];
    await bench.wire.expect([...startUp, ...startUp]);
  });
});

test("what goes on a real wire is the duplicated, delayed or damaged frame", async () => {
  const pty = openPty();
  const bench = await open({ on: pty.path, echo: "off" });
  for (const fault of [{ drop: true }, { duplicate: true }, { flipBit: 8 }, { cutShort: 2 }, { delay: "5ms" }]) {
    await bench.inject({ kind: "token" }, fault);
    await bench.send("dc0302");
  }
  expect(await pty.take(14)).toBe("dc0302dc0302dc0202dc03dc0302");
});

test("a duplicated request is heard twice", async () => {
  const { bench, ask } = await counting({});
  await bench.inject(REQUEST, { duplicate: true });
  expect(await ask()).toBe("ok 02 in 1");
});

test("a scripted reply comes after its delay", async () => {
  const bench = await open();
  await bench.script(9, [{ reply: "ack", after: "5ms" }]);
  await bench.send("1009007d8616");
  const [request, reply] = await bench.wire.expect([{ to: 9 }, { bytes: "e5" }]);
  expect(reply.timeUs - request.timeUs).toBeCloseTo(5000 + 11 / 0.1875);
});

test("a frame from outside is duplicated, delayed or dropped as it comes in", async () => {
  const pty = openPty();
  const bench = await open({ on: pty.path, echo: "off" });
  const heard = [];
  const slave = await startSlave(bench.bus, { address: 8, echo: true });
  slave.on("request", ({ data }) => heard.push(toHex(data)));
  await bench.inject({ data: "01" }, { delay: "50ms" });
  await bench.inject({ data: "02" }, { drop: true });
  await bench.inject({ data: "03" }, { duplicate: true });
  for (const byte of [1, 2, 3]) pty.write(encodeFrame({ da: 8, sa: 2, fc: 0x44, data: Uint8Array.of(byte) }));
  await eventually(() => expect(heard.toSorted()).toEqual(["01", "03", "03"]));
});

test("a reply delayed beyond the slot time is not taken, and a timed cut mends itself", async () => {
  const { bench, ask } = await counting({});
  await bench.inject(REPLY, { delay: "1s" });
  expect(await ask()).toBe("ok 02 in 2");
  await bench.inject(REQUEST, { cutCable: { for: "5ms" } });
  expect(await ask()).toBe("no-reply  in 2");
  await bench.wait("5ms");
  expect(await ask()).toBe("ok 03 in 1");
});

test("faults also reach stations that the test starts itself, and can be removed", async () => {
  const bench = await open();
  await startDpSlave(bench.bus, VALVES);
  const fault = await bench.inject({ from: 8 }, { drop: true, times: Number.POSITIVE_INFINITY });
  const master = await startDpMaster(bench.bus, { address: 0, onlyMaster: true, slaves: { valves: VALVES } });
  await fault.struck({ times: 5 });
  expect(master.slave("valves").state).toBe("missing");
  await fault.remove();
  await master.slave("valves").ready();
});

test("the environment names the adapter, and the devices that are real", async () => {
  const { paths } = await virtualBus(2);
  await startReady(["station", "--role", "slave", "--address", "8", "--port", paths[1], "--baud", "187.5k"]);
  for (const [name, value] of Object.entries({ BUS: paths[0], SLOT: "200ms", REAL_DEVICES: "8" }))
    vi.stubEnv(`PROFIBUS_TEST_${name}`, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const switched = [];
  const bench = await open({ on: undefined, power: (...change) => void switched.push(change) });
  await bench.powerCycle(await bench.device(VALVES), "1ms");
  expect(switched).toEqual([
    [8, false],
    [8, true],
  ]);
  await expect(bench.slave(VALVES)).rejects.toThrow("a real device has address 8");
  await bench.send("100802495316");
  await bench.wire.expect([{ to: 8 }, { bytes: "100208000a16" }], { adjacent: true });
});

test("another program can join the virtual bus", async () => {
  const bench = await open({ on: "virtual" });
  await bench.script(8, [{ when: { dsap: 60 }, raw: "e5e5" }]);
  const program = openLink(bench.sparePort);
  program.write(START_UP[2]);
  expect(await program.take(2)).toBe("e5e5");
  await bench.wire.expect({ service: "slave-diag", from: 2 });
});

test("a failed expectation shows the wire, and points at what it found", async () => {
  const { bench, ask } = await counting({ onlyMaster: true });
  await bench.inject(REPLY, { drop: true });
  await ask();
  const failure = (promise) =>
    promise.then(
      () => "passed",
      ({ name, message }) => `${name} ${message}`,
    );
  const missing = await failure(bench.wire.expect([REQUEST, { from: 9, data: [1] }], { within: "1s" }));
  expect(missing).toContain(
    "AssertionError expected { from: 9, data: 01 } (frame 2 of 2) within 1s, but it did not come",
  );
  expect(missing).toMatch(
    /\n> .* 0 -> 8 +Data_Exchange +outputs aa\n .* 0 <- 8 .* inputs 01 {2}\[dropped\]\n[\s\S]* more \.\.\./,
  );
  expect(await failure(bench.wire.expectNone({ retry: true }))).toMatch(
    /expected no { retry: true }[\s\S]*\n> .*retry, outputs aa/,
  );
  expect(await failure(bench.wire.expect([REQUEST, REQUEST], { adjacent: true }))).toContain(
    "next, but another frame came",
  );
  const idle = await bench.inject({ from: 9 }, { drop: true });
  expect(await failure(idle.struck({ within: "2000bit" }))).toContain("struck 0 of 1 times");
});

test("an expectation over frames that are no longer kept fails, rather than passing unseen", async () => {
  const bench = await open({ baud: "12M" });
  await startMaster(bench.bus, { address: 0, onlyMaster: true });
  await bench.wait("3s");
  await expect(bench.wire.expectNone({ from: 9 })).rejects.toThrow("keeps only the last 100000 frames");
  await expect(bench.wire.expect({ from: 9 }, { within: "1ms" })).rejects.toThrow("unless before the last 100000");
  await bench.wire.mark();
  await bench.wire.expectNone({ from: 9 }, { during: "1ms" });
});

test("a misspelt match, fault or rule is refused", async () => {
  const bench = await open();
  await expect(bench.wire.expectNone({ form: 8 })).rejects.toThrow('no key "form"; did you mean "from"?');
  await expect(bench.wire.expectNone({ service: "dx" })).rejects.toThrow("is not a service");
  await expect(bench.inject({}, { times: 2 })).rejects.toThrow("a fault needs one of");
  await expect(bench.inject({}, { delay: 5 })).rejects.toThrow("give a unit");
  await expect(bench.script(8, [{ times: 1 }])).rejects.toThrow("either reply or raw");
  await expect(bench.script(8, { reply: "01" })).rejects.toThrow("must be an array");
  await expect(bench.wire.expectNone({ retry: "true" })).rejects.toThrow("true or false");
  await expect(bench.inject({ kind: "broken" }, { drop: true })).rejects.toThrow("only strike a good frame");
  await expect((await bench.inject({}, { drop: true })).struck({ times: 0 })).rejects.toThrow("times");
  await expect(bench.replay(pcapFile(START_UP), { from: "2" })).rejects.toThrow("station address");
  await expect(bench.powerCycle(8, "1ms")).rejects.toThrow("needs a device");
});

test("a misspelt option does not move a test to the simulated bus", async () => {
  await expect(openBench({ port: "adapter" })).rejects.toThrow('name it as "on"');
  await expect(openBench({ On: "virtual" })).rejects.toThrow('did you mean "on"?');
});

test("a power cycle with a wrong time leaves the device on", async () => {
  const device = { address: 8, powerOff: vi.fn(), powerOn: vi.fn() };
  await expect((await open()).powerCycle(device, 5)).rejects.toThrow("give a unit");
  expect(device.powerOff).not.toHaveBeenCalled();
});

test("a recorded master is replayed at its recorded pace, and a slave answers it as the real one did", async () => {
  const bench = await open({ baud: "1.5M" });
  const slave = await bench.slave({ address: 8, ident: 0x0a35, config: "21" });
  await bench.replay(pcapFile(START_UP), { from: [2] });
  const frames = await bench.wire.frames();
  expect(frames.map(({ hex }) => hex)).toEqual(START_UP);
  expect(frames[10].timeUs - frames[0].timeUs).toBeCloseTo(10_000);
  expect(toHex(slave.outputs().bytes)).toBe("1414");
});

describeCorpus("real captures", () => {
  test("our master starts up the replayed device, and reads its inputs", async () => {
    const bench = await open();
    await bench.replayStation(corpusPath("captures", "siemens-master.bin"), 26);
    const gateway = { address: 26, ident: 0x0b0d, config: "13 25 1f 1f 1f 27" };
    const master = await startDpMaster(bench.bus, { address: 2, onlyMaster: true, slaves: { gateway } });
    expect((await master.next("inputs")).data).toHaveLength(52);
  });
});
