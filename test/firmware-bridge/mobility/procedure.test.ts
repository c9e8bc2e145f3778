import { describe, expect, test } from "vitest";
import { beaconOf, decodeMobility } from "../../../firmware-bridge/mobility/messages.js";
import { toHex } from "../../../src/text/hex.js";
import { bridged, exampleNetwork, networkOf } from "../../support/bridged.js";

const PERIOD_US = 60_000;
const study = exampleNetwork("bridge-study", ["mobility.period=60ms"]);
const MOBILES = { M3: 9, M4: 10, S6: 46 };

/** What a frame is to the procedure, if anything. A reply is named after the request before it. */
function roleOf(frame, before) {
  if (frame.type === "SD4") return undefined;
  if (frame.dsap === 52) {
    const local = { 7: "inquiry", 8: "beacon", 9: "discovery" };
    return decodeMobility(frame.data)?.kind ?? local[frame.data[0]];
  }
  if (frame.fc === 0x49) return /beacon|discovery/.test(before) && frame.da >= 9 ? "discovery" : undefined;
  if (frame.fc & 0x40) return undefined;
  if (before === "inquiry") return frame.type === "SC" ? "nothing to report" : decodeMobility(frame.data).kind;
  return before === "discovery" ? "discovery reply" : undefined;
}

/** Notes the procedure's frames in all domains as they start, and drops those that `lose` picks. */
function watch(rig, lose = () => false) {
  const seen = [];
  for (const [domain, wire] of Object.entries(rig.wires)) {
    let before: string | undefined;
    wire.setFault((frame, atUs) => {
      before = roleOf(frame, before);
      if (before === undefined) return undefined;
      seen.push({ domain, role: before, frame, atUs });
      return lose(seen.at(-1), seen.length - 1) ? { drop: true } : undefined;
    });
  }
  return seen;
}

/** The study's network just before its first procedure, in which every mobile station wants to change cells. */
function start() {
  const rig = bridged(study);
  const masters = Object.fromEntries(["M1", "M2", "M3", "M4"].map((name) => [name, rig.master(name)]));
  for (const name of ["S3", "S6"]) rig.slave(name);
  rig.form();
  Object.assign(rig.wanted, { M3: "D3", M4: "D1", S6: "D1" });
  rig.clock.runUntil(PERIOD_US - 2000);
  return { rig, masters };
}

const outcomes = (rig, bridge) => rig.events.filter((e) => e.bridge === bridge && e.type === "mobility");

function expectRoutesRight(rig, note) {
  for (const [bridge, { routes }] of Object.entries(rig.bridges)) {
    const believed = Object.entries(MOBILES).map(([name, address]) => [name, routes.to(address)?.ring]);
    expect(Object.fromEntries(believed), `${bridge} ${note}`).toEqual(rig.cells);
  }
}

function expectTraffic(rig, masters, note) {
  for (const [name, to] of [
    ["M2", 46],
    ["M3", 43],
    ["M4", 46],
    ["M1", 43],
  ]) {
    const outcome = rig.repeat(masters[name], { to, data: Uint8Array.of(to) }, { everyUs: 1000, times: 8 });
    expect(outcome.data, `${name} to ${to} ${note}`).toEqual(Uint8Array.of(to));
  }
}

describe("the mobility procedure", () => {
  test("runs through its four phases, moves the stations and their routes, and costs no token", () => {
    const { rig, masters } = start();
    const seen = watch(rig);
    rig.clock.runUntil(1.5 * PERIOD_US);
    const phases = (domain) => [...new Set(seen.filter((each) => each.domain === domain).map(({ role }) => role))];
    const polling = /inquiry|nothing/;
    expect(phases("D3").filter((role) => !polling.test(role))).toEqual([
      ...["start-mobility", "ready-to-start", "prepare-beacons", "ready-for-beacons", "start-beacons"],
      ...["beacon", "discovery", "discovery reply", "route-update"],
    ]);
    expect(phases("D3")).toContain("inquiry");
    expect(phases("D4")).toEqual(["inquiry"]);
    expect(outcomes(rig, "B2").map(({ outcome }) => outcome)).toEqual(["started", "completed"]);
    expect(rig.cells).toEqual(rig.wanted);
    expectRoutesRight(rig, "");
    expectTraffic(rig, masters, "");
    const beacons = seen.filter(({ domain, frame }) => domain === "D1" && beaconOf(frame));
    expect(beacons[1].atUs - beacons[0].atUs).toBeCloseTo(125);
    for (const master of Object.values(masters)) expect(master.counters.tokenLosses).toBe(0);
    for (const wire of Object.values(rig.wires)) expect(wire.counters().collisions).toBe(0);
  });

  test("lets open transactions finish first, and opens no new one meanwhile", () => {
    const { rig, masters } = start();
    const seen = watch(rig);
    const first = { to: 43, data: Uint8Array.of(1), retries: 0 };
    rig.call(masters.M3, first);
    rig.clock.runUntil(PERIOD_US + 6000);
    rig.call(masters.M2, { to: 43, retries: 0 });
    expect(rig.bridges.B3.counters().opened).toBe(0);
    expect(seen.map(({ role }) => role)).not.toContain("prepare-beacons");
    expect(toHex(rig.call(masters.M3, first).data)).toBe("01");
    rig.clock.runFor(5000);
    expect(outcomes(rig, "B2").at(-1).outcome).toBe("completed");
  });

  test("survives the loss of each single message, with traffic and routes right before the next period", () => {
    const clean = start();
    const messages = watch(clean.rig);
    clean.rig.clock.runUntil(1.6 * PERIOD_US);
    expect(new Set(messages.map(({ role }) => role)).size).toBe(11);
    const endings = new Set();
    for (const [lost, { role, domain }] of messages.entries()) {
      const note = `after losing frame ${lost}, ${role} in ${domain}`;
      const { rig, masters } = start();
      const seen = watch(rig, (_, index) => index === lost);
      rig.clock.runUntil(1.6 * PERIOD_US);
      expect(seen[lost].role).toBe(role);
      expectRoutesRight(rig, note);
      expectTraffic(rig, masters, note);
      expect(rig.clock.now(), note).toBeLessThan(2 * PERIOD_US);
      const aborted = rig.events.some(({ outcome }) => outcome === "aborted");
      endings.add(aborted ? `aborted for ${role}` : "completed");
      rig.clock.runUntil(2.4 * PERIOD_US);
      expect(rig.cells, note).toEqual(rig.wanted);
      expectRoutesRight(rig, note);
    }
    // Start_Beacon_Transmission alone has no answer, and so no retry.
    expect([...endings].sort()).toEqual(["aborted for start-beacons", "completed"]);
  });
});

describe("its timers", () => {
  const ALERT_1_US = 11_156;
  const ALERT_2_US = 4090;
  const timesOf = (seen, role) =>
    seen.filter((each) => each.domain === "D2" && each.role === role).map(({ atUs }) => atUs);
  const abortsOf = (rig, bridge) =>
    outcomes(rig, bridge)
      .filter(({ outcome }) => outcome === "aborted")
      .map(({ atUs }) => atUs);
  const near = (us) => expect.toSatisfy((value) => Math.abs(value - us) < 1200);

  test("repeat phase 1 once, abort it, and free the bridges", () => {
    const { rig, masters } = start();
    const seen = watch(rig, ({ role }) => role === "ready-to-start");
    rig.clock.runUntil(1.6 * PERIOD_US);
    expect(timesOf(seen, "start-mobility")).toEqual([near(PERIOD_US), near(PERIOD_US + ALERT_1_US)]);
    const freedUs = PERIOD_US + 2 * (ALERT_1_US + ALERT_2_US);
    expect(abortsOf(rig, "B2")).toEqual([PERIOD_US + 2 * ALERT_1_US, near(freedUs)]);
    expect(abortsOf(rig, "B1")).toEqual([near(freedUs)]);
    expectRoutesRight(rig, "");
    expectTraffic(rig, masters, "");
  });

  test("repeat phase 2 once and abort it; managers give up their tokens, and routes come back", () => {
    const { rig, masters } = start();
    const seen = watch(rig, ({ role, domain }) => role === "prepare-beacons" && domain === "D2");
    rig.clock.runUntil(1.6 * PERIOD_US);
    const [preparedUs, again] = timesOf(seen, "prepare-beacons");
    expect(again).toEqual(near(preparedUs + ALERT_2_US));
    // The global manager, both domain managers of that bridge, and then the bridge itself.
    expect(abortsOf(rig, "B2")).toEqual([...Array(3).fill(near(preparedUs + 2 * ALERT_2_US)), expect.any(Number)]);
    expect(seen.map(({ role }) => role)).not.toContain("beacon");
    expect(rig.cells).toEqual({ M3: "D1", M4: "D3", S6: "D3" });
    expectRoutesRight(rig, "");
    expectTraffic(rig, masters, "");
  });
});

test("a slave that comes into its master's cell does not take the next request for a retry", () => {
  for (const earlier of [1, 2]) {
    const rig = bridged(study);
    const master = rig.master("M3");
    rig.slave("S6");
    rig.form();
    for (let i = 0; i < earlier; i++) rig.repeat(master, { to: 46, data: Uint8Array.of(i) });
    rig.wanted.S6 = "D1";
    rig.clock.runUntil(1.5 * PERIOD_US);
    expect(toHex(rig.call(master, { to: 46, data: Uint8Array.of(0x77) }).data)).toBe("77");
  }
});

test("three bridges in one ring pass each message on once, through the manager's inquiry", () => {
  const master = (address, domain) => ({ role: "master", address, domain });
  const rig = bridged(
    networkOf({
      media: {
        wire: { kind: "rs485", baud: "1.5M" },
        air: { kind: "radio", baud: "2M", headBits: 32, tailBits: 0, charBits: 8, lengthKnownBits: 56 },
      },
      bus: { hsa: 8 },
      domains: { hub: { medium: "wire" }, A: { medium: "air" }, B: { medium: "air" }, C: { medium: "air" } },
      bridges: { a: { masters: ["a1", "a2"] }, b: { masters: ["b1", "b2"] }, c: { masters: ["c2", "c1"] } },
      stations: {
        ...{ a1: master(1, "hub"), b1: master(2, "hub"), c1: master(3, "hub"), M: master(4, "hub") },
        ...{ a2: master(5, "A"), b2: master(6, "B"), c2: master(7, "C") },
        S: { role: "slave", address: 40, domain: "A", roams: ["A", "B", "C"] },
      },
      mobility: { master: "c2", period: "100ms", beacon: "100us", beaconGap: "25us", channelSwitch: "100us" },
    }),
  );
  const plc = rig.master("M");
  const slave = rig.slave("S");
  rig.form();
  const seen = watch(rig);
  for (const [period, cell] of ["B", "C", "A"].entries()) {
    rig.wanted.S = cell;
    rig.clock.runUntil((period + 1.5) * 100_000);
    expect(rig.cells.S).toBe(cell);
    expect(rig.repeat(plc, { to: 40 }).status).toBe("ok");
  }
  expect(slave.executed).toHaveLength(3);
  // Fetched from the global manager's bridge, and then announced to the third.
  expect(seen.filter(({ role }) => role === "start-beacons")).toHaveLength(2 * 3);
  expect(rig.events.filter(({ outcome }) => outcome === "aborted")).toEqual([]);
});
