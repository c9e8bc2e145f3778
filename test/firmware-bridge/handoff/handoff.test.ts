import { describe, expect, test } from "vitest";
import { isBeaconTrigger } from "../../../firmware-bridge/handoff/frames.js";
import { MobileRadio } from "../../../firmware-bridge/handoff/mobile-radio.js";
import { cellList, waypoints } from "../../../firmware-bridge/handoff/movement.js";
import { Roamer } from "../../../firmware-bridge/handoff/roamer.js";
import { MobilityMaster } from "../../../firmware-bridge/handoff/trigger.js";
import { Repeater } from "../../../firmware-bridge/repeater/repeater.js";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { Wire } from "../../../hal/sim/wire.js";
import { FdlMaster } from "../../../src/fdl/master.js";
import { busParameters } from "../../../src/fdl/parameters.js";
import { FdlSlave } from "../../../src/fdl/slave.js";
import { seededRandom } from "../../../src/random.js";
import { testWire } from "../../support/wire.js";

describe("a roamer", () => {
  function assess(qualities, options = {}) {
    const clock = new VirtualClock();
    const tuned = [];
    const timing = { beaconUs: 100, gapUs: 25, switchUs: 100 };
    const tune = (cell) => tuned.push(`${clock.now()} ${cell}`);
    const roamer = new Roamer({ clock, cells: ["a", "b", "c"], current: "b", ...timing, tune, ...options });
    roamer.onTrigger();
    while (roamer.assessing) {
      for (const [cell, quality] of Object.entries(qualities)) roamer.onBeacon(cell, quality);
      clock.step();
    }
    return { tuned, cell: roamer.current };
  }

  test("takes (2n − 1) beacons and n gaps and switches to visit every cell and choose the best", () => {
    const { tuned } = assess({ a: -60, b: -70, c: -50 });
    expect(tuned).toEqual(["125 undefined", "225 a", "450 undefined", "550 c", "775 undefined", "875 c"]);
  });

  test.each([
    ["stays when it hears nothing", {}, {}, "b"],
    ["stays on a tie", { a: -60, b: -60 }, {}, "b"],
    ["stays within the hysteresis", { a: -58, b: -60 }, { hysteresis: 3 }, "b"],
    ["leaves a cell that has fallen silent", { a: -90 }, { hysteresis: 3 }, "a"],
  ])("%s", (_, qualities, options, cell) => expect(assess(qualities, options).cell).toBe(cell));
});

describe("movement", () => {
  const best = (movement, period, nowUs = 0) =>
    movement("a", period, nowUs) > movement("b", period, nowUs) ? "a" : "b";
  const bases = new Map(Object.entries({ a: [0, 10], b: [100, 10] }));
  const line = [0, 100].map((x) => [x, 0]);
  const tour = (options) =>
    waypoints({ points: line, speed: 10, bases, exponent: 3, deviation: 0, random: seededRandom(1), ...options });

  test("a list of cells is followed for ever", () => {
    const movement = cellList(["a", "b"], [1, 2]);
    expect([0, 1, 2, 3, 4, 5, 6].map((period) => best(movement, period)).join("")).toBe("abbabba");
  });

  test("without shadowing the nearest base station is best, there and back", () => {
    expect([0, 4.9, 5.1, 14.9, 15.1, 25.1].map((s) => best(tour(), 0, s * 1e6)).join("")).toBe("aabbab");
    expect(tour()("a", 0, 0)).toBeCloseTo(-30);
    expect(tour({ points: [[0, 0]] })("a", 0, 5e6)).toBeCloseTo(-30);
  });

  test("shadowing has its deviation, and holds for a period", () => {
    const movement = tour({ deviation: 4 });
    const losses = Array.from({ length: 4000 }, (_, period) => movement("a", period, 0) + 30);
    expect(Math.hypot(...losses) / Math.sqrt(losses.length) / 4).toBeCloseTo(1, 1);
    expect(movement("a", 3999, 0) + 30).toBe(losses.at(-1));
  });
});

describe("a mobile radio between two base stations on datagram links", () => {
  const RADIO = { kind: "radio", baud: 2e6, headBits: 0, tailBits: 0, charBits: 8, lengthKnownBits: 8 };

  function plant() {
    const { clock, wire, log } = testWire();
    const timing = { beaconUs: 1000, gapUs: 500 };
    const links = [300, 700].map((delayUs) => {
      const cell = new Wire({ clock, medium: RADIO, datagrams: { loss: 0, delayUs, jitterUs: 100 } });
      const sides = [{ phy: wire.attach() }, { phy: cell.attach(), beacons: { ...timing, count: 5 } }];
      new Repeater({ clock, sides });
      return cell.attach();
    });
    const moves = [];
    const onHandoff = (...move) => moves.push(move.join(" "));
    const quality = cellList([0, 1], [2, 2]);
    const radio = new MobileRadio({ clock, cells: links, quality, ...timing, leadUs: 500, switchUs: 100, onHandoff });
    const slave = new FdlSlave({ phy: radio, clock, address: 8 });
    slave.responder.setSap(undefined, () => "ack");
    const parameters = busParameters(1.5e6, { slotBits: 4500, hsa: 1 });
    const master = new FdlMaster({ phy: wire.attach(), clock, address: 1, parameters });
    const statuses = [];
    const call = { service: "sda", priority: "low", to: 8, done: ({ status }) => statuses.push(status) };
    master.addPollSource({ urgent: false, next: () => call });
    return { clock, log, links, radio, master, slave, moves, statuses };
  }

  test("follows the beacons, and no request is lost or executed twice", () => {
    const { clock, log, radio, master, slave, moves, statuses } = plant();
    new MobilityMaster({ clock, master, periodUs: 50_000, silenceUs: 10_000 });
    clock.runTill(() => statuses.length > 0 && moves.length === 4, 1e6);
    expect(moves).toEqual(["0 1 beacons", "1 0 beacons", "0 1 beacons", "1 0 beacons"]);
    expect(log.entries.filter(({ received }) => isBeaconTrigger(received))).toHaveLength(8);
    expect(new Set(statuses)).toEqual(new Set(["ok"]));
    expect(slave.responder.counters.executed).toBe(statuses.length);
    expect([master.counters.retries, radio.counters.missedFrames]).toEqual([0, 0]);
  });

  test("leaves a base station that is gone, and is down only when all are", () => {
    const { clock, links, moves, statuses } = plant();
    const after = (cell, up) => {
      links[cell].setLink(up);
      clock.runFor(100_000);
      return statuses.at(-1);
    };
    expect([after(0, false), after(1, false), after(0, true)]).toEqual(["ok", "no-reply", "ok"]);
    expect(moves).toEqual(["0 1 link-down", "1 0 link-down"]);
  });
});
