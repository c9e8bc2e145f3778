import { expect, test } from "vitest";
import { simulatedBus } from "../../../hal/sim/bus.js";
import { startMaster } from "../../../src/fdl/master-handle.js";
import { startSlave } from "../../../src/fdl/slave-handle.js";
import { transcript } from "../../support/wire.js";

async function echoing(options = {}) {
  const bus = simulatedBus({ hsa: 2, ...options });
  await startSlave(bus, { address: 8, echo: true });
  return { bus, master: await startMaster(bus, { address: 1 }) };
}

test("time passes only while the application waits for the bus", async () => {
  const { bus, master } = await echoing();
  await bus.wait("250ms");
  expect(bus.nowUs()).toBe(250_000);
  await new Promise((resolve) => setTimeout(resolve, 10));
  expect(bus.nowUs()).toBe(250_000);

  const log = transcript(bus.wire);
  expect((await master.request({ to: 8, data: "0102" })).data).toEqual(Uint8Array.of(1, 2));
  expect(log.entries.at(-1)).toMatchObject({ line: "dl 8>1 0102", endUs: bus.nowUs() });
  await bus.close();
});

test("a run with bit errors depends on the seed alone", async () => {
  const run = async (seed) => {
    const { bus, master } = await echoing({ seed, errors: { rate: 2e-3 } });
    const log = transcript(bus.wire, { strict: false });
    for (let i = 0; i < 30; i++) await master.request({ to: 8, data: [i] });
    await bus.close();
    return log.entries.map(({ line, startUs }) => `${startUs} ${line}`).join("\n");
  };
  const [first, again, other] = await Promise.all([run(1), run(1), run(2)]);
  expect(first).toContain("broken");
  expect(again).toBe(first);
  expect(other).not.toBe(first);
});

test("a hook that throws fails the waiting calls with its message", async () => {
  const { bus } = await echoing();
  bus.setFault(() => {
    throw new Error("my mistake");
  });
  await expect(bus.wait("1s")).rejects.toThrow("my mistake");
});

test.each([
  [{ baud: 115_200 }, "not a PROFIBUS rate"],
  [{ seed: 0.5 }, "seed must be a whole number"],
  [{ errors: { rate: 2 } }, "bit error rate must be from 0 to 1"],
  [{ errors: 1e-5 }, "an object with some of rate"],
  [{ errors: { good: { rate: 0, mean: "0s" }, bad: { rate: 1, mean: "1ms" } } }, "1us or more"],
  [{ slot: "1bit" }, "slot"],
])("%j is refused", (options, message) => {
  expect(() => simulatedBus(options)).toThrow(message);
});
