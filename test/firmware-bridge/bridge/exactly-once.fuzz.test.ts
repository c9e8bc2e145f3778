import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../../src/random.js";
import { bridged, exampleNetwork } from "../../support/bridged.js";
import { fuzzOptions } from "../../support/fuzz.js";

const network = exampleNetwork("bridge-study", ["mobility.period=50ms"]);
const STREAMS = [
  ["M1", "S5"],
  ["M2", "S3"],
  ["M2", "S6"],
  ["M3", "S4"],
  ["M3", "S6"],
  ["M3", "S3"],
  ["M4", "S6"],
];
const RUN_US = 500_000;

/** Requests are told apart by their first four bytes: the stream, and a serial number. */
const idOf = (data) => `${data[0]}:${(data[1] << 16) | (data[2] << 8) | data[3]}`;

/**
 * Runs streams that repeat each request until it is answered, or give up. A repeat after an abort is a new transaction,
 * so what counts is each transaction that a bridge opened: the executions of a request must not outnumber them.
 */
function run({ seed, loss, restarts }) {
  const rig = bridged(network, seed);
  const { clock } = rig;
  const random = seededRandom(seed, "test");
  const masters = Object.fromEntries(["M1", "M2", "M3", "M4"].map((name) => [name, rig.master(name)]));
  const chances = new Map();
  const grant = (id) => chances.set(id, (chances.get(id) ?? 0) + 1);
  const newest = STREAMS.map(() => -1);
  const faults = [];
  const totals = { answered: 0, opened: 0 };
  const slaves = {};
  for (const name of ["S3", "S4", "S5", "S6"]) {
    slaves[name] = rig.slave(name, ({ data }) => {
      const id = idOf(data);
      const [stream, serial] = id.split(":").map(Number);
      chances.set(id, (chances.get(id) ?? 0) - 1);
      if (chances.get(id) < 0) faults.push(`${id} was executed once too often`);
      if (serial < newest[stream]) faults.push(`${id} was executed after ${newest[stream]}`);
      newest[stream] = serial;
      return { data: data.map((byte) => byte ^ 0xff) };
    });
  }
  rig.form();

  for (const wire of Object.values(rig.wires)) wire.setFault(() => (random() < loss ? { drop: true } : undefined));
  const opened = () => Object.values(rig.bridges).reduce((sum, bridge) => sum + bridge.counters().opened, 0);
  for (const [stream, [from, to]] of STREAMS.entries()) {
    let serial = 0;
    let data: Uint8Array | undefined;
    let openedBefore = 0;
    // Which transactions were opened for a request shows in the counters, just before and after each of its frames.
    for (const [domain, wire] of Object.entries(rig.wires)) {
      const after = clock.timer(() => {
        for (let count = opened() - openedBefore; count > 0; count--, totals.opened++) grant(heard);
      });
      let heard = "";
      wire.observe(({ received, dropped }) => {
        const home = rig.cells[from] ?? network.stations.find(({ name }) => name === from).domain.name;
        if (dropped || domain !== home || received.sa !== masters[from].address || received.data?.[0] !== stream)
          return;
        heard = idOf(received.data);
        openedBefore = opened();
        after.at(clock.now());
        // A request within one cell is no bridge's. Its retry, with FCV set, must not be executed again either.
        if (rig.cells[to] === domain && !(received.fc & 0x10 && chances.has(heard))) grant(heard);
      });
    }
    const timer = clock.timer(() => {
      if (data === undefined) {
        serial++;
        data = Uint8Array.from({ length: random() < 0.05 ? 246 : 6 }, () => 256 * random());
        data.set([stream, serial >> 16, serial >> 8, serial]);
      }
      const done = ({ status, data: reply }) => {
        if (status === "ok") {
          totals.answered++;
          if (reply.length !== data.length || reply.some((byte, at) => (byte ^ 0xff) !== data[at])) {
            faults.push(`${idOf(data)} was answered with ${idOf(reply.map((byte) => byte ^ 0xff))}`);
          }
        }
        if (status === "ok" || random() < 0.1) data = undefined;
        timer.at(clock.now() + 5000 * random());
      };
      masters[from].request({ service: "srd", priority: "high", to: slaves[to].address, data, done });
    });
    timer.at(clock.now());
  }

  const restartsUs = Array.from({ length: restarts }, () => RUN_US * random());
  for (const atUs of restartsUs) {
    const name = `B${1 + Math.floor(3 * random())}`;
    const restart = () => {
      rig.kill(name);
      rig.start(name);
    };
    clock.timer(restart).at(atUs);
  }
  let handoffs = 0;
  while (clock.now() < RUN_US) {
    const before = { ...rig.cells };
    for (const name of Object.keys(rig.wanted)) rig.wanted[name] = random() < 0.5 ? "D1" : "D3";
    clock.runFor(50_000);
    handoffs += Object.keys(before).filter((name) => before[name] !== rig.cells[name]).length;
  }
  return { faults, handoffs, ...totals };
}

test.each([
  ["frame loss and handoffs", fc.constant(0)],
  ["frame loss, handoffs and restarts of bridges", fc.integer({ min: 1, max: 4 })],
])("under %s no transaction is executed twice, reordered, or answered with another's reply", (_, restarts) => {
  const sum = { handoffs: 0, opened: 0, answered: 0 };
  const scenario = fc.record({ seed: fc.nat(), loss: fc.constantFrom(0, 0.005, 0.02, 0.05, 0.15), restarts });
  const options = fuzzOptions(6);
  fc.assert(
    fc.property(scenario, (parameters) => {
      const result = run(parameters);
      expect(result.faults).toEqual([]);
      for (const key of Object.keys(sum)) sum[key] += result[key];
    }),
    { ...options, endOnFailure: true },
  );
  // The runs must have had something to get wrong.
  expect(sum.handoffs).toBeGreaterThan(options.numRuns);
  expect(Math.min(sum.opened, sum.answered)).toBeGreaterThan(50 * options.numRuns);
});
