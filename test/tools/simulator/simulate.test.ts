import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { readNetwork } from "../../../hal/network-file.js";
import { parseNetwork } from "../../../src/network/parse.js";
import { plan } from "../../../src/planning/plan.js";
import { mergeResults } from "../../../tools/simulator/result.js";
import { simulate } from "../../../tools/simulator/simulate.js";
import { lineOf } from "../../support/wire.js";

const example = (name, ...set) =>
  readNetwork(fileURLToPath(new URL(`../../../examples/networks/${name}.yaml`, import.meta.url)), set);

/** Two masters and a slave on a fast wire, and a slave on one that is three times slower. */
const TWO_WIRES = `
version: 1
media: { fast: { kind: rs485, baud: 1.5M }, slow: { kind: rs485, baud: 500k } }
timing: { turnaround: 30us, minIdle: 100bit, relay: cut-through, relayDelay: 25us, frameLength: { max: 60 } }
bus: { hsa: 1, retries: 1 }
domains: { near: { medium: fast }, far: { medium: slow } }
repeaters: { R: { between: [near, far] } }
stations:
  A: { role: master, address: 0, domain: near }
  B: { role: master, address: 1, domain: near }
  local: { role: slave, address: 8, domain: near }
  remote: { role: slave, address: 9, domain: far }
streams:
  S: { from: A, to: remote, request: 20, response: 30, period: 20ms }
`;
const twoWires = (...set) => parseNetwork(TWO_WIRES, { set });

function run(network, seconds = 1, seed = 1) {
  const frames = [];
  const onFrame = (frame) => frame.measured && frames.push(frame);
  return { ...simulate(network, { durationUs: seconds * 1e6, seed, onFrame }), log: frames };
}
const cycles = (log, domain) => log.filter((frame) => frame.domain === domain && frame.received.type !== "SD4");

describe("streams", () => {
  test("a response time runs from the release to the last bit of the reply", () => {
    const { log, formationUs, streams } = run(twoWires("streams.S.offset=5ms", "streams.S.period=2s"));
    const [request, reply] = cycles(log, "near");
    // Out after the length is known; back so late that the slow wire's last character is there in time.
    const outUs = 22 + 25;
    const backUs = 30 * 22 - (31 * 22) / 3 + 25;
    expect(reply.startUs - request.startUs).toBeCloseTo(outUs + 20 * 22 + 30 + backUs, 6);
    expect(streams.S.response).toMatchObject({ count: 1, maxUs: reply.endUs - (formationUs + 5000) });
  });

  test("each service sends the lengths that the file gives, also between the same two stations", () => {
    const network = twoWires(
      "streams.S.request=6",
      "streams.bare={from: A, to: remote, request: 6, response: 6, period: 20ms, priority: low}",
      "streams.long={from: A, to: remote, request: 60, response: 1, period: 20ms}",
      "streams.sda={from: A, to: B, service: sda, request: 12, period: 20ms}",
      "streams.sdn={from: A, to: all, request: 13, period: 20ms}",
    );
    const { log, streams } = run(network, 0.019);
    const seen = cycles(log, "near").map(({ bytes, received }) => `${lineOf(received).split(" ")[0]} ${bytes.length}`);
    expect(seen.join()).toBe("srd 6,dl 30,srd 60,ack 1,sda 12,ack 1,sdn 13,srd 6,dh 6");
    expect(Object.values(streams).map(({ response }) => response.count)).toEqual([1, 1, 1, 1, 1]);
  });

  test("lengths and periods are drawn", () => {
    const { log, streams } = run(twoWires("streams.S.request={min: 20, max: 23}", "streams.S.period={mean: 10ms}"), 4);
    const requests = cycles(log, "near").filter(({ sender }) => sender === "A");
    expect(new Set(requests.map(({ bytes }) => bytes.length))).toEqual(new Set([20, 21, 22, 23]));
    expect(Math.abs(streams.S.released - 400)).toBeLessThan(60);
  });

  test("late messages are missed, and an overloaded stream sheds what its backlog cannot hold", () => {
    expect(run(twoWires("streams.S.deadline=1ms"), 0.99).streams.S).toMatchObject({ missed: 50, failed: 0 });
    const { released, failed, response } = run(twoWires("streams.S.period=100us")).streams.S;
    expect(released - failed - response.count).toBe(65);
  });
});

test("without the inserted idle time, each token adds its extra time on the slow wire to the queue", () => {
  const plain = ["bus.tid1=100bit", "bus.tid2=100bit", "bus.slot=10ms", "streams.S.offset=1s"];
  const tokenUs = { near: (33 + 100) / 1.5, far: (33 + 100) / 0.5 };
  const log = [];
  simulate(twoWires(...plain), { durationUs: 50_000, seed: 1, onFrame: (frame) => log.push(frame) });
  const starts = (domain) => log.filter((frame) => frame.domain === domain).map(({ startUs }) => startUs);
  const [near, far] = [starts("near"), starts("far")];
  const queuing = far.map((startUs, index) => startUs - near[index]).slice(-100);
  expect(queuing).toHaveLength(100);
  for (let i = 1; i < queuing.length; i++) expect(queuing[i] - queuing[i - 1]).toBeCloseTo(tokenUs.far - tokenUs.near);

  const deepest = (seconds, ...set) => run(twoWires(...set), seconds).repeaters.R.deepestQueue;
  const growth = 50_000 / tokenUs.near - 50_000 / tokenUs.far;
  expect(Math.abs(deepest(0.1, ...plain) - deepest(0.05, ...plain) - growth)).toBeLessThan(2);
  expect(run(twoWires(...plain), 0.5).repeaters.R.dropped).toBeGreaterThan(0);
  expect(deepest(1)).toBe(1);
});

describe("faults", () => {
  test.each(["station: remote", "repeater: R", "domain: far"])("while %s is down, its stream fails", (target) => {
    const { streams, tokenLosses } = run(twoWires(`faults=[{at: 310ms, for: 200ms, ${target}}]`));
    expect([streams.S.failed, tokenLosses]).toEqual([10, 0]);
  });

  test("a master is out of the ring for as long as overlapping faults last, and then joins again", () => {
    const { rings } = run(
      twoWires("faults=[{at: 300ms, for: 200ms, station: B}, {at: 400ms, for: 200ms, station: B}]"),
    );
    const { A, B } = rings["near+far"].outOfRing;
    expect([A.count, B.count]).toEqual([0, 1]);
    expect(B.maxUs).toBeGreaterThan(300_000);
    expect(B.maxUs).toBeLessThan(350_000);
  });

  test("a token that is lost with its holder is counted", () => {
    const { log } = run(twoWires());
    const { endUs } = log.findLast(({ sender, received }) => sender === "A" && received.da === 9 && received.fc);
    expect(run(twoWires(`faults=[{at: ${endUs}us, station: A}]`), 2).tokenLosses).toBe(1);
  });

  test.each([
    ["cut-through", true],
    ["store-and-forward", false],
  ])("bit errors strike their own domain, and %s passes them on: %s", (mode, passed) => {
    const { log, domains, retries } = run(twoWires("domains.far.errors={rate: 1e-3}", `timing.relay=${mode}`), 4);
    expect([domains.near.damagedFrames, domains.far.damagedFrames > 0, retries > 0]).toEqual([0, true, true]);
    expect(log.some(({ domain, received }) => domain === "near" && typeof received === "string")).toBe(passed);
  });

  test("a ring that cannot form is reported, and measured all the same", () => {
    const { formed, frames } = run(twoWires("bus.targetRotation=10us"));
    expect([formed, frames > 0]).toEqual([false, true]);
  });
});

describe("cells with base stations", () => {
  test("a frame crosses the air twice, and its sender does not take the copy for another station's", () => {
    const { log, retries } = run(example("repeater-study"), 0.1);
    const first = log.findIndex(({ sender }) => sender === "M3");
    const copies = log.filter(({ received }) => received === log[first].received);
    const route = copies.filter(({ startUs }) => Math.abs(startUs - log[first].startUs) < 500);
    expect(route.map(({ sender, domain, link }) => `${sender} ${domain} ${link}`).sort()).toEqual([
      "M3 D1 uplink",
      "R1 D1 downlink",
      "R1 D2 shared",
      "R2 D3 downlink",
      "R3 D4 shared",
    ]);
    expect(retries).toBe(0);
  });

  test("a mobile master follows its list of cells, and nothing is lost", () => {
    const result = run(example("repeater-study"), 6.1);
    const sent = result.log.filter(({ sender }) => sender === "M3");
    const moves = sent.filter(({ domain }, index) => index > 0 && domain !== sent[index - 1].domain);
    const period = ({ startUs }) => Math.floor((startUs - result.formationUs) / 200_000);
    expect(moves.map((frame) => `${period(frame)} ${frame.domain}`)).toEqual(["5 D3", "15 D1", "20 D3", "30 D1"]);
    expect(result).toMatchObject({ retries: 0, mobility: { started: 30, failed: 0 } });
    expect(result.mobiles.M3).toEqual({ handoffs: 4, missedFrames: 0 });
  });

  test("a wired segment moves with its repeater, and its stations notice nothing", () => {
    const result = run(example("repeater-study", "repeaters.R3.roams=[D3, D1]"), 1.1);
    const cells = result.log.filter(({ sender, link }) => sender === "R3" && link === "uplink");
    expect(new Set(cells.map(({ domain }) => domain))).toEqual(new Set(["D1", "D3"]));
    expect(result).toMatchObject({ retries: 0, tokenLosses: 0, mobiles: { R3: { handoffs: 5, missedFrames: 0 } } });
  });

  test.each(["cut-through", "store-and-forward"])("a bridge as base station shares the downlink, with %s", (relay) => {
    const set = [
      "domains.D1.base=B1",
      "domains.D1.bus={hsa: 10, slot: 3ms, targetRotation: 20ms}",
      `timing.relay=${relay}`,
    ];
    const { log, collisions, tokenLosses, streams } = run(example("bridge-study", ...set), 0.15);
    const count = (link, relayed) =>
      log.filter((frame) => frame.domain === "D1" && frame.link === link && frame.relayed === relayed).length;
    expect(count("downlink", false)).toBeGreaterThan(10);
    expect(Math.abs(count("downlink", true) - count("uplink", false))).toBeLessThanOrEqual(2);
    expect([collisions, tokenLosses, streams["M3-S3"].missed]).toEqual([0, 0, 0]);
    expect(streams["M3-S3"].response.count).toBeGreaterThan(2);
  });

  test("on a route the nearest base station wins, and shadowing makes the station waver", () => {
    const handoffs = (deviation) => {
      const network = example(
        "repeater-study",
        "domains.D1.position=[0, 5]",
        "domains.D3.position=[100, 5]",
        "stations.M3={role: master, address: 3, domain: D1, roams: [D1, D3], route: {waypoints: [[0, 0], [100, 0]], speed: 20}}",
        `mobility.shadowing={deviation: ${deviation}}`,
      );
      return simulate(network, { durationUs: 20e6, seed: 1 }).mobiles.M3.handoffs;
    };
    expect(handoffs(0)).toBe(4);
    expect(handoffs(8)).toBeGreaterThan(8);
  });

  test("no station moves into a cell that is down, and one inside it fails the procedure", () => {
    const { mobiles, mobility } = run(example("repeater-study", "faults=[{at: 500ms, domain: D3}]"), 2);
    expect(mobiles.M3.handoffs).toBe(0);
    expect(mobility.failed).toBeGreaterThan(5);
  });
});

test.each(["case-study-1", "case-study-2", "repeater-study"])("%s stays within the planner's bounds", (name) => {
  const network = example(name);
  const result = simulate(network, { durationUs: 20e6, seed: 1 });
  expect(result).toMatchObject({ formed: true, retries: 0, collisions: 0, tokenLosses: 0 });
  for (const [stream, { safe }] of Object.entries(plan(network).streams)) {
    expect(result.streams[stream].response.count).toBeGreaterThan(0);
    expect(result.streams[stream].response.maxUs).toBeLessThanOrEqual(safe.responseUs);
  }
});

test("a result depends on the seed alone, survives JSON, and merges", () => {
  const network = example("repeater-study", "domains.D1.errors={rate: 1e-4}");
  const [a, again, b] = [1, 1, 2].map((seed) => simulate(network, { durationUs: 2e6, seed }));
  expect(JSON.parse(JSON.stringify(a))).toEqual(again);
  expect(b.streams).not.toEqual(a.streams);
  const both = mergeResults(a, b);
  expect(both).toMatchObject({ runs: 2, simulatedUs: 4e6, frames: a.frames + b.frames });
  expect(both.streams["M1-S1"].response.count).toBe(
    a.streams["M1-S1"].response.count + b.streams["M1-S1"].response.count,
  );
  expect(mergeResults(b, a)).toEqual(both);
});
