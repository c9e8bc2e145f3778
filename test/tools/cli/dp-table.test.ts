import fc from "fast-check";
import { expect, test } from "vitest";
import { liveTable } from "../../../tools/cli/dp/live-table.js";
import { orderOf } from "../../../tools/cli/dp/orders.js";

const row = (fields) => ({
  name: "io",
  address: 8,
  state: "data-exchange",
  inputs: "-",
  outputs: "-",
  messages: [],
  ...fields,
});
const draw = (slaves, width = 80, height = 21) => liveTable({ title: "title", slaves, hint: "hint" }, width, height);

test("long data is wrapped, with every byte in order", () => {
  const inputs = Uint8Array.from({ length: 40 }, (_, at) => 0xa0 + at);
  const shown = draw([row({ inputs })]).match(/\b[a-c][0-9a-f]\b/g);
  expect(shown.map((byte) => Number.parseInt(byte, 16))).toEqual([...inputs]);
});

test("when not all slaves fit, those in trouble are shown", () => {
  const slaves = Array.from({ length: 124 }, (_, at) =>
    row({ name: `io${at}`, ...(at === 99 && { state: "missing", messages: ["gone"] }) }),
  );
  expect(draw(slaves)).toMatch(/io99 +8 +missing[\s\S]*and 110 more slaves[\s\S]*io99: gone/);
});

test("a frame always fits its window, and holds no control characters", () => {
  const data = fc.oneof(fc.constantFrom("-", "stale", "loopback"), fc.uint8Array({ maxLength: 244, size: "max" }));
  const text = fc.string({ unit: "binary-ascii", maxLength: 200, size: "max" });
  const slave = fc
    .record({ name: text, inputs: data, outputs: data, messages: fc.array(text, { maxLength: 3 }) })
    .map(row);
  const window = [fc.integer({ min: 80, max: 200 }), fc.integer({ min: 10, max: 60 })];
  fc.assert(
    fc.property(fc.array(slave, { minLength: 1, maxLength: 30 }), ...window, (slaves, width, height) => {
      const lines = draw(slaves, width, height).split("\n");
      expect(lines.length).toBeLessThanOrEqual(height);
      expect(lines.filter((line) => line.length > width || /\p{Cc}/u.test(line))).toEqual([]);
    }),
    { seed: 1, numRuns: 60 },
  );
});

test("a line of input names the longest slave that it starts with", () => {
  expect(orderOf("pump 10 ff", ["pump", "pump 10"])).toEqual({ name: "pump 10", words: ["ff"] });
  expect(orderOf("pump\t100f", ["pump", "pump 10"])).toEqual({ name: "pump", words: ["100f"] });
});
