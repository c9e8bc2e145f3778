import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { openDgramSocket } from "../../../hal/realtime/dgram-socket.js";
import { EventLoopClock } from "../../../hal/realtime/event-loop-clock.js";
import { nap } from "../../../hal/realtime/time.js";
import { TimerQueue } from "../../../hal/realtime/timer-queue.js";
import { fuzzOptions } from "../../support/fuzz.js";

test("the queue fires exactly the armed timers, by time and then in the order of setting", () => {
  const step = fc.tuple(fc.nat(11), fc.option(fc.nat(20)));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: "max" }), (steps) => {
      const queue = new TimerQueue();
      const fired = [];
      const timers = Array.from({ length: 12 }, (_, id) => queue.timer(() => fired.push(id)));
      const armed = new Map();
      for (const [id, time] of steps) {
        armed.delete(id);
        if (time === null) timers[id].cancel();
        else timers[id].at(armed.set(id, time).get(id));
      }
      queue.fire(20);
      expect(fired).toEqual([...armed].sort((a, b) => a[1] - b[1]).map(([id]) => id));
    }),
    fuzzOptions(),
  );
});

test("a timer that sets itself for the past fires once per round", () => {
  const queue = new TimerQueue();
  let count = 0;
  const timer = queue.timer(() => timer.at(-++count));
  timer.at(0);
  queue.fire(1);
  expect(count).toBe(1);
});

test("a timer is never early, and never fires from inside `at`", async () => {
  const clock = new EventLoopClock();
  for (const delayUs of [-5, 0, 30, 170, 900, 1400, 1600, 2100, 4900, 10_300]) {
    const dueUs = clock.now() + delayUs;
    let returned = false;
    const fired = new Promise((resolve) => clock.timer(() => resolve([returned, clock.now() >= dueUs])).at(dueUs));
    returned = true;
    expect(await fired).toEqual([true, true]);
  }
});

test("input that came while the process was stalled is delivered before the timer", async () => {
  const clock = new EventLoopClock();
  const socket = await openDgramSocket({ address: "127.0.0.1", port: 0 });
  onTestFinished(() => socket.close());
  const order = [];
  socket.listen(() => order.push("input"));
  await new Promise((resolve) => {
    const slot = clock.timer(() => resolve(order.push("timer")));
    const request = clock.timer(() => {
      slot.at(clock.now() + 100);
      socket.send(Uint8Array.of(0xe5), socket.local);
      nap(20_000);
    });
    request.at(clock.now());
  });
  expect(order).toEqual(["input", "timer"]);
});

test("a UDP port that is in use is refused by name", async () => {
  const socket = await openDgramSocket({ address: "127.0.0.1", port: 0 });
  onTestFinished(() => socket.close());
  await expect(openDgramSocket(socket.local)).rejects.toMatchObject({ code: "port-busy" });
});
