import fc from "fast-check";
import { expect, test } from "vitest";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { fuzzOptions } from "../../support/fuzz.js";

test("timers fire by time, then in the order last set, however they were moved and cancelled", () => {
  const step = fc.tuple(
    fc.constantFrom(...Array(20).fill("set"), "cancel", "cancel", "run"),
    fc.nat(39),
    fc.integer({ min: -2, max: 12 }),
  );
  const property = fc.property(fc.array(step, { maxLength: 250, size: "max" }), (steps) => {
    const clock = new VirtualClock();
    const [fired, expected] = [[], []];
    const timers = Array.from({ length: 40 }, (_, id) => clock.timer(() => fired.push([id, clock.now()])));
    const model = new Map();
    clock.timer(() => {}).at(1e9);
    for (const [action, id, us] of [...steps, ["run", 0, 100]]) {
      if (action === "run") {
        const untilUs = clock.now() + Math.max(0, us);
        const due = [...model].filter(([, atUs]) => atUs <= untilUs).sort((a, b) => a[1] - b[1]);
        for (const [each] of due) model.delete(each);
        expected.push(...due);
        clock.runUntil(untilUs);
      } else {
        model.delete(id);
        if (action === "cancel") timers[id].cancel();
        else timers[id].at(clock.now() + us);
        if (action === "set") model.set(id, clock.now() + Math.max(0, us));
      }
    }
    expect(fired).toEqual(expected);
  });
  fc.assert(property, fuzzOptions());
});

test("live timers survive the removal of thousands of cancelled ones", () => {
  const clock = new VirtualClock();
  const fired = [];
  const all = Array.from({ length: 3000 }, (_, index) => (index * 7919) % 3000);
  for (const us of all) {
    const timer = clock.timer(() => fired.push(us));
    timer.at(us);
    if (us % 10 !== 0) timer.cancel();
  }
  clock.runFor(3000);
  expect(fired).toEqual(all.filter((us) => us % 10 === 0).sort((a, b) => a - b));
});

test("thousands of timers keep their order when each is moved, earlier or later", () => {
  const clock = new VirtualClock();
  const fired = [];
  const timers = Array.from({ length: 3000 }, (_, id) => clock.timer(() => fired.push(id)));
  const finalUs = (id) => (id * 613) % 500;
  for (const [id, timer] of timers.entries()) timer.at((id * 7919) % 500);
  for (const [id, timer] of timers.entries()) timer.at(finalUs(id));
  clock.runFor(500);
  expect(fired).toEqual([...timers.keys()].sort((a, b) => finalUs(a) - finalUs(b)));
});

test("runTill stops at the timer that makes it true, or at its limit", () => {
  const clock = new VirtualClock();
  let ticks = 0;
  const timer = clock.timer(() => timer.at(10 * ++ticks + 10));
  timer.at(10);
  expect([clock.runTill(() => ticks === 3, 100), clock.now()]).toEqual([true, 30]);
  expect([clock.runTill(() => false, 25), clock.now(), ticks]).toEqual([false, 55, 5]);
});
