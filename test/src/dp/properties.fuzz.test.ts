import fc from "fast-check";
import { expect, test } from "vitest";
import { seededRandom } from "../../../src/random.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { testWire } from "../../support/wire.js";
import { pureMaster, pureSlave } from "./support.js";

const MAX_AGE_US = 20_000;
const DEVICES = [8, 9].map((address) => ({ address, ident: 0x4224, config: "27 17", dpv1: true }));

/** A number and its complement, so that a wrong or a mixed byte shows. */
const sealed = (number) => (draft) => {
  draft.setUint32(0, number);
  draft.setUint32(4, ~number >>> 0);
};

function unsealed(bytes) {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const [number, check] = [view.getUint32(0), view.getUint32(4)];
  if ((number !== 0 || check !== 0) && check !== ~number >>> 0) throw new Error(`wrong bytes: ${bytes}`);
  return number;
}

const hardships = fc.record({
  seed: fc.nat(),
  loss: fc.constantFrom(0, 0.02, 0.1, 0.3),
  bitErrors: fc.constantFrom(0, 1e-4, 1e-3),
  retries: fc.integer({ min: 0, max: 3 }),
  powerCycles: fc.constantFrom(0, 0.01),
});

/** Runs a master and two slaves through hard times, calling `step` twice a millisecond, and then through calm ones. */
function endure({ seed, loss, bitErrors, retries, powerCycles }, step) {
  const world = testWire({ seed, strict: false, errors: { rate: bitErrors } });
  const random = seededRandom(seed, "faults");
  const slaves = DEVICES.map((device) => pureSlave(world, { ...device, records: [{ slot: 0, index: 1, data: [] }] }));
  const description = { watchdog: "50ms", maxInputAge: `${MAX_AGE_US}us`, alarms: ["process"] };
  const described = Object.fromEntries(DEVICES.map((device, n) => [n, { ...device, ...description }]));
  const plant = { ...world, slaves, ...pureMaster(world, { slaves: described }, { bus: { retries } }) };
  for (const { image } of slaves) image.update(sealed(1));
  world.wire.setFault(() => (random() < loss ? { drop: true } : undefined));
  for (let tick = 1; tick <= 400; tick++) {
    world.clock.runFor(500);
    for (const { slave } of slaves) {
      if (random() < powerCycles) slave.powerOff();
      if (random() < 0.2) slave.powerOn();
    }
    step(plant, tick);
  }
  world.wire.setFault(undefined);
  world.wire.setErrors(undefined);
  for (const { slave } of slaves) slave.powerOn();
  world.clock.runFor(1000);
  const recovered = () => plant.images.every((image) => image.read().fresh) && plant.master.acyclic.idle;
  expect(world.clock.runTill(recovered, 1e6)).toBe(true);
  world.clock.runFor(10_000);
  return plant;
}

test("outputs arrive whole and in order, and the last ones arrive", () => {
  fc.assert(
    fc.property(hardships, (hardship) => {
      const { slaves } = endure(hardship, ({ images }, tick) => {
        for (const [n, image] of images.entries()) image.update(sealed(2 * tick + n));
      });
      for (const [n, { events }] of slaves.entries()) {
        const applied = events.of("outputs").map(({ data }) => unsealed(data));
        const driven = applied.filter((number) => number !== 0);
        expect(driven).toEqual(driven.toSorted((a, b) => a - b));
        expect(driven.filter((number) => number % 2 !== n)).toEqual([]);
        expect(applied.at(-1)).toBe(800 + n);
      }
    }),
    fuzzOptions(15),
  );
});

test("a retry is never executed: the slaves execute no more requests than the master has begun", () => {
  fc.assert(
    fc.property(hardships, (hardship) => {
      const { master, slaves } = endure({ ...hardship, loss: 0.2, retries: 3 }, () => {});
      const executed = slaves.reduce((sum, { slave }) => sum + slave.fdl.responder.counters.executed, 0);
      // One announcement of the mode reaches both slaves.
      expect(executed).toBeLessThanOrEqual(master.fdl.counters.requests + 2);
      expect(master.fdl.counters.retries).toBeGreaterThan(0);
    }),
    fuzzOptions(6),
  );
});

test("inputs are whole, never older than their age says, and fresh only within the limit", () => {
  let checked = 0;
  fc.assert(
    fc.property(hardships, (hardship) => {
      endure(hardship, ({ images, slaves, clock, master }, tick) => {
        for (const [n, image] of images.entries()) {
          const { fresh, ageUs, bytes } = image.read();
          if (!fresh) continue;
          checked++;
          // The slave's application replaced the number of tick t at tick t + 1.
          const replacedAtUs = (unsealed(bytes) + 1) * 500;
          const sound = ageUs >= clock.now() - replacedAtUs && ageUs < MAX_AGE_US;
          if (!sound || master.slave(`${n}`).state !== "data-exchange") throw new Error(`stale at tick ${tick}`);
        }
        for (const { image } of slaves) image.update(sealed(tick));
      });
    }),
    fuzzOptions(15),
  );
  expect(checked).toBeGreaterThan(1000);
});

test("a record is written at most once, and surely if the master says so; every call settles", () => {
  let confirmedInAll = 0;
  fc.assert(
    fc.property(hardships, fc.constantFrom(1, 2), (hardship, chosen) => {
      const results = new Map();
      const { slaves } = endure(hardship, ({ master }, tick) => {
        if (tick % 4 !== 0) return;
        const access = { to: 8, slot: 0, index: 1, class: chosen };
        master.acyclic.writeRecord(access, Uint8Array.of(tick / 4), (error) => results.set(tick / 4, error));
      });
      const written = slaves[0].events.of("record").map(({ data }) => data[0]);
      const confirmed = [...results].filter(([, error]) => error === undefined).map(([number]) => number);
      expect(written).toEqual([...new Set(written)].sort((a, b) => a - b));
      expect(written).toEqual(expect.arrayContaining(confirmed));
      expect(results.size).toBe(100);
      confirmedInAll += confirmed.length;
    }),
    fuzzOptions(15),
  );
  expect(confirmedInAll).toBeGreaterThan(100);
});
