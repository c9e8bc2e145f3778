import { expect, test } from "vitest";
import { Wire } from "../../../hal/serial/virtual-bus-wire.js";
import { parseHex, toHex } from "../../../src/text/hex.js";

/** At 11,000 bit/s a character takes exactly 1 ms. */
function wire(adapters, options = {}) {
  const wire = new Wire({ baud: 11_000, ...options });
  let now = 0;
  const heard = adapters.map(() => []);
  const ends = adapters.map((adapter, i) => wire.attach(adapter, (bytes) => heard[i].push([now, toHex(bytes)])));
  const runUntil = (timeUs) => {
    while (wire.nextUs <= timeUs) {
      now = wire.nextUs;
      wire.advance(now);
    }
    wire.advance(timeUs);
  };
  return {
    heard,
    counters: wire.counters,
    all: (i) => heard[i].map(([, hex]) => hex).join(""),
    send(i, hex, timeUs) {
      runUntil(timeUs);
      ends[i].send(parseHex(hex), timeUs);
    },
    finish: () => runUntil(1e9),
  };
}

test("each byte arrives when its stop bit has passed, and only an echoing sender hears itself", () => {
  const { send, finish, heard, all } = wire([{}, {}, { echo: true }]);
  send(0, "dc02", 100);
  send(0, "03", 200);
  send(2, "e5", 10_000);
  finish();
  expect(heard[1]).toEqual([
    [1100, "dc"],
    [2100, "02"],
    [3100, "03"],
    [11_000, "e5"],
  ]);
  expect([all(0), all(2)]).toEqual(["e5", "dc0203e5"]);
});

test("at a high rate the first and the last byte are on time, with few steps between", () => {
  const { send, finish, heard, all } = wire([{}, {}], { baud: 1_100_000 });
  send(0, "55".repeat(255), 0);
  finish();
  expect(heard[1][0]).toEqual([10, "55"]);
  expect(heard[1].at(-1)[0]).toBe(2550);
  expect(heard[1].length).toBeLessThan(8);
  expect(all(1)).toBe("55".repeat(255));
});

test("overlapping senders garble the overlap, even with equal bytes; back-to-back senders do not", () => {
  const { send, finish, all, counters } = wire([{}, {}, {}]);
  send(0, "10111111", 0);
  send(1, "111116", 2500);
  send(0, "e5", 5500);
  finish();
  expect(all(2)).toMatch(/^1011(?!11)..(?!11)..16e5$/);
  expect([all(0), all(1)]).toEqual(["16", "1011e5"]);
  expect(counters.collisions).toBe(1);
});

test("a wire that is advanced late carries the same bytes as one that is on time", () => {
  const heardWith = (stepUs) => {
    const late = new Wire({ baud: 11_000, noise: 0.2 });
    const heard = [];
    const [first, second] = [0, 1].map(() => late.attach({}, () => {}));
    late.attach({ chunk: 7 }, (bytes) => heard.push(...bytes));
    first.send(new Uint8Array(30), 0);
    second.send(new Uint8Array(30).fill(2), 20_500);
    for (let timeUs = 0; timeUs <= 100_000; timeUs += stepUs) late.advance(timeUs);
    return { heard, ...late.counters };
  };
  expect(heardWith(100_000)).toEqual(heardWith(250));
  expect(heardWith(100_000)).toMatchObject({ bytes: 50, collisions: 1 });
});

test("latency holds bytes from the first on, and a full chunk goes at once", () => {
  const { send, finish, heard } = wire([{}, { latencyUs: 16_000 }, { latencyUs: 16_000, chunk: 4 }, { chunk: 4 }]);
  send(0, "100802495316", 0);
  finish();
  expect(heard[1]).toEqual([[17_000, "100802495316"]]);
  expect(heard[2]).toEqual([
    [4000, "10080249"],
    [21_000, "5316"],
  ]);
  expect(heard[3].map(([, hex]) => hex)).toEqual(["10080249", "5316"]);
});

test("noise flips single bits, the same for every listener and for the same seed", () => {
  const run = (seed) => {
    const noisy = wire([{}, {}, {}], { noise: 0.1, seed });
    noisy.send(0, "00".repeat(2000), 0);
    noisy.finish();
    return noisy;
  };
  const { all, counters } = run(7);
  const changed = parseHex(all(1)).filter((byte) => byte !== 0);
  expect(changed.length).toBe(counters.corrupted);
  expect(changed.length).toBeGreaterThan(150);
  expect(changed.length).toBeLessThan(250);
  expect(changed.every((byte) => (byte & (byte - 1)) === 0)).toBe(true);
  expect([all(2), run(7).all(1)]).toEqual([all(1), all(1)]);
  expect(run(8).all(1)).not.toBe(all(1));
});
