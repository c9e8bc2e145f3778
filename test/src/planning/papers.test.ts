// The figures are the papers', which print a tenth of a microsecond and round their intermediate results.
import { describe, expect, test } from "vitest";
import { parseNetwork } from "../../../src/network/parse.js";
import { frameDurationUs } from "../../../src/phl/medium.js";
import { plan } from "../../../src/planning/plan.js";
import { publishedStart } from "../../../src/planning/relay.js";
import { example } from "../network/support.js";

const near = (value, tolerance = 0.11) =>
  expect.toSatisfy((actual) => Math.abs(actual - value) <= tolerance, `near ${value}`);
const times = (queuing, turnaround, cycle) => ({
  queuingUs: near(queuing),
  turnaroundUs: near(turnaround),
  cycleUs: near(cycle),
});
const pass = (from, to, queuing, turnaround) => ({
  from,
  to,
  queuingUs: near(queuing),
  turnaroundUs: near(turnaround),
});

describe("the thesis, case study 1", () => {
  const network = example("case-study-1");
  const [wire, air] = network.media;
  const result = plan(network);

  test.each([
    [1, 7.3, 104],
    [3, 22, 112],
    [6, 44, 124],
    [10, 73.3, 140],
    [59, 432.7, 336],
    [109, 799.3, 536],
    [159, 1166, 736],
    [255, 1870, 1120],
  ])("table 9.8: a frame of %i characters", (length, wired, wireless) => {
    expect([frameDurationUs(wire, length), frameDurationUs(air, length)]).toEqual([near(wired), near(wireless)]);
  });

  test.each([
    [3, 22],
    [6, 22],
    [59, 92.7],
    [255, 746],
  ])("table 9.9: relaying %i characters starts at %d us", (length, start) => {
    expect(publishedStart(wire, air, length, "cut-through")).toEqual(near(start));
    expect(publishedStart(air, wire, length, "cut-through")).toBe(104);
  });

  test("table 9.10: idle times", () => {
    expect(result.media).toMatchObject({
      rs485: { tid1Bits: 375, tid2Bits: 195 },
      dsss: { tid1Bits: 3247, tid2Bits: 1634 },
    });
  });

  // The table misprints S14's cycle as 2688.3; table 9.17 has the same path as 2688.8.
  test.each`
    stream   | queuing  | turnaround | cycle
    ${"S1"}  | ${0}     | ${50}      | ${2214}
    ${"S2"}  | ${0}     | ${50}      | ${1165.3}
    ${"S3"}  | ${0}     | ${50}      | ${2214}
    ${"S4"}  | ${0}     | ${200}     | ${2364}
    ${"S5"}  | ${0}     | ${200}     | ${1315.3}
    ${"S6"}  | ${0}     | ${306}     | ${2470}
    ${"S7"}  | ${0}     | ${1126}    | ${3290}
    ${"S8"}  | ${590}   | ${1133.3}  | ${2248.7}
    ${"S9"}  | ${660.7} | ${1786.7}  | ${3950.7}
    ${"S10"} | ${0}     | ${1276}    | ${3440}
    ${"S11"} | ${590}   | ${1283.3}  | ${2398.7}
    ${"S12"} | ${660.7} | ${2042.7}  | ${4206.7}
    ${"S13"} | ${0}     | ${976}     | ${3843.5}
    ${"S14"} | ${0}     | ${393.3}   | ${2688.8}
    ${"S15"} | ${0}     | ${870}     | ${3737.5}
    ${"S16"} | ${0}     | ${2052}    | ${4919.5}
    ${"S17"} | ${653.2} | ${1539.9}  | ${3835.3}
    ${"S18"} | ${723.9} | ${2669.9}  | ${5537.3}
  `("table 9.11: $stream", ({ stream, queuing, turnaround, cycle }) => {
    expect(result.streams[stream]).toMatchObject(times(queuing, turnaround, cycle));
  });

  test("table 9.12: token passes and the slot time", () => {
    expect(result.tokenPasses).toMatchObject([pass("ES1", "ES5", 660.7, 3626.2), pass("ES5", "ES1", 723.8, 2859.8)]);
    expect(result).toMatchObject({
      slot1Us: near(2669.8),
      slot2Us: near(3626.2),
      media: { rs485: { slotBits: 5440 }, dsss: { slotBits: 7253 } },
    });
  });
});

describe("the thesis, case study 2", () => {
  const result = plan(example("case-study-2"));
  const pinned = (cell) =>
    plan(
      example(
        "case-study-2",
        `stations.ES3.roams+stations.ES5.roams=[${cell}]`,
        `stations.ES3.domain+stations.ES5.domain=${cell}`,
      ),
    );
  const [nearby, far] = [pinned("D2"), pinned("D4")];

  test.each([
    ["S4", [0, 200, 2364], [0, 1276, 3440]],
    ["S5", [0, 200, 1315.3], [590, 1283.3, 2398.7]],
    ["S6", [0, 306, 2470], [660.7, 2042.7, 4206.7]],
    ["S16", [0, 976, 3843.5], [0, 2052, 4919.5]],
    ["S17", [0, 393.3, 2688.8], [653.2, 1539.9, 3835.3]],
    ["S18", [0, 870, 3737.5], [723.9, 2669.9, 5537.3]],
  ])("table 9.17: %s on its short and its long path", (stream, short, long) => {
    expect(nearby.streams[stream]).toMatchObject(times(...short));
    expect(far.streams[stream]).toMatchObject(times(...long));
    expect(result.streams[stream]).toMatchObject(times(...long));
  });

  test("S14 crosses the air twice from D2, which the thesis forgets", () => {
    // Each way, the base station adds 104 us until it can start, and its delay of 25 us.
    expect(result.streams.S14).toMatchObject({ path: ["D2", "D2", "D3"], turnaroundUs: near(393.3 + 2 * 129) });
  });

  test("table 9.18: token passes", () => {
    expect(nearby.tokenPasses).toMatchObject([pass("ES1", "ES5", 0, 1889.5), pass("ES5", "ES1", 0, 1060)]);
    expect(result.tokenPasses).toMatchObject([pass("ES1", "ES5", 660.7, 3626.2), pass("ES5", "ES1", 723.8, 2859.8)]);
  });

  test("table 9.19: the handoff", () => {
    const distant = { latencyUs: near(289.7), queuingUs: near(660.7) };
    expect(result.mobility).toMatchObject({
      cells: { D2: { latencyUs: near(113.7), queuingUs: 0 }, D4: distant, D5: distant },
      beacons: { D2: 14, D4: 13, D5: 13 },
      durationUs: near(2575.3),
      tid2Bits: 3863,
    });
  });

  test("the best domain for the mobility master is the one that gives the shortest handoff", () => {
    const duration = (domain) => plan(example("case-study-2", `stations.ES1.domain=${domain}`)).mobility.durationUs;
    const each = Object.fromEntries(["D1", "D2", "D3", "D4", "D5"].map((domain) => [domain, duration(domain)]));
    expect(result.mobility).toMatchObject({ bestDomain: "D3", durationByDomainUs: each });
    expect(each.D3).toBe(Math.min(...Object.values(each)));
  });
});

test("the simulation study, table 1: idle times, and the slot time to within two bits", () => {
  expect(plan(example("repeater-study")).media).toMatchObject({
    dsss: { tid1Bits: 2132, tid2Bits: 1088, slotBits: near(2856, 2) },
    fast: { tid1Bits: 1447, tid2Bits: 740, slotBits: near(2142, 2) },
    slow: { tid1Bits: 100, tid2Bits: 100, slotBits: near(714, 2) },
  });
});

describe("the paper on bridges and routers", () => {
  // Its cycle of 530 us: a request of 100 us, a turnaround of 250 us, a response of 80 us and a TID1 of 100 us.
  const targets = {
    M1: [...Array(13).fill("S1"), "S2", "S3"],
    M2: [...Array(4).fill("S2"), "S3"],
    M3: Array(6).fill("S3"),
    M4: [...Array(6).fill("S3"), "S1"],
  };
  const planned = (homes, bridges) => {
    const stations = Object.entries(homes).flatMap(([domain, names]) => names.map((name) => [name, domain]));
    const streams = Object.entries(targets).flatMap(([from, each]) =>
      each.map((to, index) => [
        `${from}.${index}`,
        { from, to, request: 10, response: 8, period: "100ms", deadline: "1s" },
      ]),
    );
    const source = {
      version: 1,
      media: { wire: { kind: "rs485", baud: "1.1M" } },
      timing: { turnaround: "250us", minIdle: "100us", relayDelay: "50us" },
      bus: { targetRotation: "1ms" },
      domains: Object.fromEntries(Object.keys(homes).map((name) => [name, { medium: "wire" }])),
      stations: Object.fromEntries(
        stations.map(([name, domain], address) => [
          name,
          { role: name[0] === "M" ? "master" : "slave", address, domain },
        ]),
      ),
      bridges,
      streams: Object.fromEntries(streams),
    };
    return plan(parseNetwork(JSON.stringify(source)));
  };
  const responsesMs = ({ streams }) => Object.keys(targets).map((master) => streams[`${master}.0`].responseUs / 1000);
  const split = planned(
    { D1: ["M1", "S1", "M5"], D2: ["M2", "S2", "M6", "M7"], D3: ["M8", "M3", "S3", "M4"] },
    { B1: { masters: ["M5", "M6"] }, B2: { masters: ["M7", "M8"] } },
  );

  test("table 3: one ring", () => {
    expect(responsesMs(planned({ D: ["M1", "M2", "M3", "M4", "S1", "S2", "S3"] }))).toEqual([
      47.33, 16.13, 19.25, 22.37,
    ]);
  });

  test("table 4: three rings", () => {
    expect(Object.values(split.rings).map(({ tokenCycleUs }) => tokenCycleUs)).toEqual([2060, 2590, 2590]);
    expect(responsesMs(split)).toEqual([31.43, 13.48, 16.07, 18.66]);
  });

  test("across a bridge, its master's wait and its delay are rounded up to the next repeat", () => {
    // M6 sends for M1-S2, M1-S3 and M4-S1, so the response is back after 3 × 2.59 + 0.53 ms and two delays.
    expect(split.streams["M1.13"].responseUs).toBe(100_000 + 31_430);
    expect(split.streams["M1.13"].contributions).toContainEqual({ cause: "bridges", us: 3 * 2590 + 530 + 2 * 50 });
  });
});
