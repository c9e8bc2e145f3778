import { Worker } from "node:worker_threads";
import { expect, onTestFinished, test } from "vitest";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { createMailbox, MailboxReader, NUMBER, TAKEN_AT } from "../../../src/dp/mailbox.js";
import { Outbox } from "../../../src/dp/outbox.js";
import { Draft } from "../../../src/dp/values.js";
import { toHex } from "../../../src/text/hex.js";

const WRITER = `
  const { workerData: { memory, module } } = require("node:worker_threads");
  import(module).then(({ MailboxWriter }) => {
    const writer = new MailboxWriter(memory);
    const bytes = new Uint8Array(memory.length);
    for (let n = 1; ; n++) writer.write(bytes.fill(n), n, 0);
  });
`;

test("what another thread writes without pause is read whole and in order", async () => {
  const memory = createMailbox(244);
  const module = new URL("../../../dist/src/dp/mailbox.js", import.meta.url).href;
  const worker = new Worker(WRITER, { eval: true, workerData: { memory, module } });
  onTestFinished(() => worker.terminate());
  const reader = new MailboxReader(memory);
  let [last, versions, faults] = [0, 0, 0];
  // On one core the threads take turns, and each turn shows one version.
  const enough = (startMs) => versions > 20_000 || (versions > 20 && Date.now() - startMs > 1000);
  for (const startMs = Date.now(); !enough(startMs); await new Promise(setImmediate)) {
    for (let n = 0; n < 1000; n++) {
      const { bytes, stamps } = reader.read();
      const number = stamps[NUMBER];
      if (number < last || stamps[TAKEN_AT] !== number || bytes.some((byte) => byte !== (number & 0xff))) faults++;
      if (number > last) versions++;
      last = number;
    }
  }
  expect(faults).toBe(0);
});

test.each([
  ["Uint8", 255, "ff", 256],
  ["Int8", -128, "80", 128],
  ["Uint16", 0x1234, "1234", -1],
  ["Int16", -2, "fffe", 32768],
  ["Uint32", 0xdeadbeef, "deadbeef", 2 ** 32],
  ["Int32", -(2 ** 31), "80000000", "1"],
  ["Float32", -2.5, "c0200000", 1e39],
  ["Float64", 0.1, "3fb999999999999a", Number.NaN],
])("%s has its high byte first, and refuses what does not fit", (type, value, hex, misfit) => {
  const draft = new Draft(new Uint8Array(1 + hex.length / 2));
  draft[`set${type}`](1, value);
  expect(() => draft[`set${type}`](1, misfit)).toThrow();
  expect(() => draft[type.toLowerCase()](2)).toThrow("outside");
  expect([toHex(draft.bytes), draft[type.toLowerCase()](1)]).toEqual([`00${hex}`, value]);
});

test("an application that takes no events later learns the newest of each subject", () => {
  const clock = new VirtualClock();
  const taken = [];
  const context = { clock, congested: true, emit: (name, { slave, value }) => taken.push(`${name} ${slave} ${value}`) };
  const outbox = new Outbox(context, ({ slave }) => slave);
  for (let value = 0; value < 1000; value++) for (const slave of ["a", "b"]) outbox.emit("inputs", { slave, value });
  clock.runFor(1e6);
  context.congested = false;
  outbox.emit("state", { slave: "a", value: "missing" });
  clock.runFor(1e6);
  expect(taken).toEqual(["inputs a 999", "inputs b 999", "state a missing"]);
});
