import { expect, test } from "vitest";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { busParameters } from "../../../src/fdl/parameters.js";
import { lineOf } from "../../support/wire.js";
import { BIT_US, rig } from "./rig.js";

const status = (sa, da) => encodeFrame({ sa, da, fc: 0x49 });

/** A ring whose GAP sweeps are over. */
function formed(addresses, options = {}) {
  const bus = rig(options);
  const masters = addresses.map((address) => bus.master(address));
  bus.until(() => masters.every((master) => master.inRing));
  bus.clock.runFor(20_000);
  return { ...bus, masters };
}

test("a master on a silent bus claims after TTO, then polls one GAP address a visit, up to HSA and round", () => {
  const { master, nextLines, log } = rig({ hsa: 3 });
  const first = master(2);
  expect(nextLines(10)).toEqual([
    ...["token 2>2", "token 2>2"],
    ...["status 2>3", "token 2>2", "status 2>0", "token 2>2", "status 2>1", "token 2>2"],
    ...["token 2>2", "token 2>2"],
  ]);
  expect(log.entries[0].startUs).toBe((6 + 2 * 2) * 200 * BIT_US);
  expect(log.entries.slice(1, 4).map(({ idleBits }) => Math.round(idleBits))).toEqual([37, 37, 200]);
  expect(first.events.map(({ type }) => type)).toEqual(["claimed", "joined", "ring"]);
  expect(first.counters.tokenLosses).toBe(0);
});

test("the next sweep begins G times TTR after the last", () => {
  const { master, untilLine, clock } = rig({ hsa: 1, gapFactor: 3, targetRotationBits: 5000 });
  master(0);
  untilLine("status 0>1");
  const from = clock.now();
  untilLine("status 0>1");
  expect((clock.now() - from) / BIT_US).toBeGreaterThan(15_000);
  expect((clock.now() - from) / BIT_US).toBeLessThan(15_500);
});

test("an expected master is polled while it is missing: in turn with a sweep, and through the pause after it", () => {
  const { master, nextLines, until } = rig({ hsa: 3, gapFactor: 100 });
  master(0, {}, { expected: [3] });
  const polls = () => nextLines(20).flatMap((line) => line.match(/^status 0>(\d)/)?.[1] ?? []);
  expect(polls().join("")).toBe("313233333");
  const late = master(3, { onlyMaster: true });
  until(() => late.inRing);
  expect(polls()).not.toContain("3");
});

test("a master that moves to another ring takes on that ring's slot time and HSA", () => {
  const { master, nextLines, log, until } = rig({ hsa: 3 });
  // A move leads to listen-token from any state, which the table of transitions leaves out.
  const mobile = master(2, {}, { onState: undefined });
  until(() => mobile.inRing);
  mobile.rejoin(busParameters(1e6 / BIT_US, { hsa: 2, slotBits: 900 }));
  log.take();
  expect(nextLines(4)).toEqual(["token 2>2", "token 2>2", "status 2>0", "token 2>2"]);
  expect(Math.round(log.entries.at(-1).idleBits)).toBe(900);
});

test("the only master never polls", () => {
  const { master, nextLines } = rig({ onlyMaster: true });
  master(2);
  expect(new Set(nextLines(30))).toEqual(new Set(["token 2>2"]));
});

test.each([
  ["at HSA", 5, ["status 2>3", "status 2>4", "status 2>5"]],
  ["just below our own address", 1, ["status 2>3", "status 2>4", "status 2>5", "status 2>0", "status 2>1"]],
])("the GAP ends at a new successor %s", (_, address, polls) => {
  const { master, untilLine, nextLines } = rig({ gapFactor: 1, targetRotationBits: 3000 });
  master(2);
  untilLine("token 2>2");
  master(address);
  const own = nextLines(400).filter((line) => line.startsWith("status 2>"));
  expect(own.slice(0, polls.length + 1)).toEqual([...polls, "status 2>3"]);
  expect(own.slice(polls.length)).not.toContain(`status 2>${address}`);
});

test("a listener is ready after two identical rotations, and to its predecessor only", () => {
  const { master, inject, nextLines, log } = rig();
  const listener = master(3);
  const typeFor = (asker) => {
    inject(status(asker, 3));
    nextLines(1);
    return log.entries[0].received.fc >> 4;
  };
  for (const token of ["dc0501", "dc0105", "dc0501"]) inject(token);
  expect(typeFor(1)).toBe(1);
  inject("dc0105");
  expect(typeFor(5)).toBe(1);
  expect(listener.state).toBe("listen-token");
  expect(typeFor(1)).toBe(2);
  inject("dc0301");
  expect(listener.masters).toEqual([1, 3, 5]);
});

test("a token goes out three times before the successor is dropped, and the next takes it when it is repeated", () => {
  const { masters, untilLine, nextLines } = formed([1, 2, 4]);
  untilLine("token 4>1");
  masters[1].stop();
  expect(nextLines(7)).toEqual([...Array(3).fill("token 1>2"), "token 1>4", "token 1>4", "token 4>1", "token 1>4"]);
  expect(masters[0].events.at(-1)).toEqual({ type: "ring", masters: [1, 4] });
  expect(masters[2].masters).toEqual([1, 4]);
});

test("a lost token is claimed by the lowest master, and the ring is kept", () => {
  const { masters, untilLine, nextLines, log } = formed([1, 2, 4]);
  untilLine("token 2>4");
  masters[2].ask({ service: "sdn" });
  untilLine("sdn 4>8");
  masters[2].stop();
  expect(nextLines(2)).toEqual(["token 1>2", "token 2>4"]);
  expect(log.entries[0].idleBits).toBeCloseTo(8 * 200);
  expect(masters[0].counters.tokenLosses).toBe(1);
  expect(masters[1].inRing).toBe(true);
});

test("a master that a token skips leaves the ring, and comes back through the GAP", () => {
  const { masters, wire, until, untilLine } = formed([1, 2, 4], { gapFactor: 1, targetRotationBits: 4000 });
  untilLine("token 4>1");
  masters[1].phy.moveTo(undefined);
  untilLine("token 1>4");
  masters[1].phy.moveTo(wire.attachment);
  until(() => !masters[1].inRing);
  expect(masters[1].events.at(-1)).toEqual({ type: "left", reason: "skipped" });
  until(() => masters[1].inRing);
  expect(masters[1].masters).toEqual([1, 2, 4]);
});

test("a master that keeps saying it is in the ring gets the token at the second sweep", () => {
  const { master, slave, nextLines } = rig({ hsa: 3, gapFactor: 1, targetRotationBits: 1000 });
  master(2);
  slave(3, { stationType: "master-in-ring" });
  const lines = nextLines(80).filter((line) => line.endsWith("2>3"));
  expect(lines.slice(0, 3)).toEqual(["status 2>3", "status 2>3", "token 2>3"]);
});

test("a master whose token is heard back wrong twice running leaves the ring", () => {
  const { masters, wire, until, clock } = formed([1, 2]);
  let wrong = 1;
  wire.setFault((frame) => (lineOf(frame) === "token 2>1" && wrong-- > 0 ? { flipBits: [14] } : undefined));
  clock.runFor(5000);
  expect(masters[1].inRing).toBe(true);
  wrong = 2;
  until(() => !masters[1].inRing);
  expect(masters[1].events.at(-1)).toEqual({ type: "left", reason: "heardback" });
});

test.each([
  ["request", status(4, 9)],
  ["token", "dc0504"],
])("a token holder that hears another master's %s gives up its own, and does not retry", (_, frame) => {
  const { masters, slave, untilLine, inject } = formed([1]);
  const target = slave();
  masters[0].ask({ data: "01" });
  untilLine("dl 8>1 01");
  target.stop();
  const result = masters[0].ask({ data: "02" });
  untilLine("srd 1>8 02");
  inject(frame);
  expect(result).toMatchObject({ status: "no-reply", executed: "unknown", attempts: 1 });
  expect(masters[0].counters.duplicateTokens).toBe(1);
  expect(["active-idle", "listen-token"]).toContain(masters[0].state);
});

test("a second master with a taken address goes offline, says so, and has sent nothing", () => {
  const { masters, master, until, log } = formed([1, 2]);
  const twin = master(2);
  const result = twin.ask({});
  until(() => twin.state === "offline");
  expect(twin.events).toEqual([{ type: "duplicate-address" }]);
  expect(result.error.code).toBe("duplicate-address");
  expect(masters[1].inRing).toBe(true);
  expect(log.lines).not.toContain("srd 2>8");
});

test.each(["e5", "dcdfae"])("%s after a token pass leaves the ring as it is", (stray) => {
  const { masters, untilLine, inject, clock } = formed([1, 2], { strict: false });
  const before = masters.map(({ events }) => events.length);
  untilLine("token 1>2");
  inject(stray, 12);
  clock.runFor(10_000);
  const news = masters.flatMap(({ events }, i) => events.slice(before[i]));
  expect(news.filter(({ type }) => type !== "late-reply")).toEqual([]);
  expect(masters.map((master) => master.masters)).toEqual([
    [1, 2],
    [1, 2],
  ]);
});

test("a master that leaves finishes its cycle and hands on the token", () => {
  const { masters, slave, untilLine, nextLines } = formed([1, 2]);
  slave();
  const [first, second] = [masters[0].ask({ data: "01" }), masters[0].ask({ data: "02" })];
  untilLine("srd 1>8 01");
  let left = false;
  masters[0].leave(() => {
    left = true;
  });
  expect(nextLines(4)).toEqual(["dl 8>1 01", "token 1>2", "token 2>1", "token 2>1"]);
  expect([first.status, second.status, left]).toEqual(["ok", "not-sent", true]);
});

test("when the link goes down, calls fail; when it is back, the master listens first", () => {
  const { masters, until, clock, log } = formed([1]);
  const waiting = masters[0].ask({});
  masters[0].phy.setLink(false);
  clock.runFor(1000);
  expect([waiting.error.code, masters[0].ask({}).error.code]).toEqual(["link-down", "link-down"]);
  masters[0].phy.setLink(true);
  const backUs = clock.now();
  log.take();
  until(() => masters[0].inRing);
  expect(log.entries[0].startUs - backUs).toBeGreaterThanOrEqual(8 * 200 * BIT_US);
});

test("a held token stays, and a suspended timeout claims none", () => {
  const { masters, untilLine, nextLines, clock, log } = formed([1, 2]);
  untilLine("token 1>2");
  masters[0].suspendTimeout(true);
  masters[1].holdToken(true);
  masters[1].ask({ service: "sdn" });
  untilLine("sdn 2>8");
  log.take();
  clock.runFor(50_000);
  expect(log.lines).toEqual([]);
  masters[1].ask({ service: "sdn", priority: "low" });
  expect(nextLines(1)).toEqual(["sdn 2>8"]);
  masters[1].holdToken(false);
  expect(nextLines(2)).toEqual(["token 2>1", "token 1>2"]);
});

test("a master above HSA is refused by name", () => {
  expect(() => rig().master(6)).toThrow(/address 6 is above hsa 5/);
});
