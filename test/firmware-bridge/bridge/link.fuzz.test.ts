import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../../src/random.js";
import { DEVICE, pureMaster, pureSlave } from "../../src/dp/support.js";
import { bridged, exampleNetwork } from "../../support/bridged.js";
import { fuzzOptions } from "../../support/fuzz.js";

const MAX_AGE_US = 500_000;
const STEP_US = 10_000;
const wordOf = (value) => Uint8Array.of(value >> 8, value);
const numberIn = (data) => (data[0] << 8) | data[1];

const scenario = fc.record({
  seed: fc.nat(),
  loss: fc.constantFrom(0, 0.05, 0.2),
  // The last makes some replies later than the slot time.
  timing: fc.constantFrom(["2ms", "0ms"], ["20ms", "5ms"], ["20ms", "25ms"]),
  shared: fc.boolean(),
});

function start({ seed, loss, timing: [delay, jitter], shared }, ...set) {
  const air = Object.entries({ loss, delay, jitter }).map(([key, value]) => `domains.air.${key}=${value}`);
  // A third station in the cell makes it an ordinary ring, in which nothing is sent twice.
  if (shared) air.push("stations.third={role: slave, address: 9, domain: air}");
  const rig = bridged(exampleNetwork("radio-link", [...air, ...set]), seed);
  const random = seededRandom(seed, "faults");
  let outageUntilUs = 0;
  rig.wires.air.setFault((_, nowUs) => (nowUs < outageUntilUs ? { drop: true } : undefined));
  /** Now and then restarts a bridge or cuts the link. */
  const disturb = () => {
    if (random() > 0.003) return;
    const name = ["near", "far", undefined][Math.floor(3 * random())];
    if (name === undefined) outageUntilUs = rig.clock.now() + 1.5e6 * random();
    else for (const act of [rig.kill, rig.start]) act(name);
  };
  return { rig, clock: rig.clock, random, disturb };
}

test("through loss, outages and restarts, a proxy passes on no outputs or inputs that are old or out of order", () => {
  let exchanges = 0;
  const options = fuzzOptions(6);
  fc.assert(
    fc.property(scenario, (parameters) => {
      const { rig, clock, disturb } = start(parameters);
      const on = (domain) => ({ clock, wire: rig.wires[domain] });
      const far = pureSlave(on("crane"));
      const near = pureMaster(on("plant"), { slaves: { io: DEVICE } });
      // Both sides write the number of the step, so each frame on a wire says how old its data is.
      const check = (domain, sa, marginUs) => {
        let newest = 0;
        rig.wires[domain].observe(({ received: frame, startUs }) => {
          if (frame.sa !== sa || frame.dsap !== undefined || frame.data?.length !== 2) return;
          const step = numberIn(frame.data);
          expect(step).toBeGreaterThanOrEqual(newest);
          expect(startUs - (step + 1) * STEP_US).toBeLessThan(MAX_AGE_US + marginUs);
          newest = step;
          exchanges++;
        });
      };
      check("plant", 8, 1000);
      // Time on the plant's wire and in flight is not taken off a request's lifetime.
      check("crane", 2, 10_000 + 45_000);
      for (let step = 0; step < 1500; step++) {
        for (const { image } of [near, far]) image.write(wordOf(step));
        disturb();
        clock.runFor(STEP_US);
      }
    }),
    { ...options, endOnFailure: true },
  );
  expect(exchanges).toBeGreaterThan(100 * options.numRuns);
});

test("over the same link, requests that share frames run at most once, in order, and get their own replies", () => {
  let answered = 0;
  const options = fuzzOptions(6);
  fc.assert(
    fc.property(scenario, (parameters) => {
      const { rig, clock, random, disturb } = start(parameters, "bridges.near.mode=repeat", "bridges.near.abort=2s");
      const master = rig.master("plc");
      const slave = rig.slave("io");
      const reopened = new Set();
      rig.form();
      for (let serial = 0; serial < 48; serial += 3) {
        const requests = [0, 1, 2].map((index) => {
          const data = new Uint8Array(random() < 0.05 ? 246 : 2);
          data.set(wordOf(serial + index));
          return { to: 8, data, retries: 0 };
        });
        for (const request of requests) rig.call(master, request);
        for (let step = 0; step < 60; step++) {
          disturb();
          clock.runFor(STEP_US);
        }
        // Where the transaction has ended, the repeat opens another, which may run the request again.
        for (const request of requests) {
          const opened = rig.bridges.near.counters().opened;
          const { status, data } = rig.call(master, request);
          if (status === "ok") expect(data).toEqual(request.data);
          answered += Number(status === "ok");
          if (rig.bridges.near.counters().opened > opened) reopened.add(numberIn(request.data));
        }
      }
      const once = slave.executed.map(({ data }) => numberIn(data)).filter((serial) => !reopened.has(serial));
      expect(once).toEqual([...new Set(once)].sort((a, b) => a - b));
    }),
    { ...options, endOnFailure: true },
  );
  expect(answered).toBeGreaterThan(10 * options.numRuns);
});
