import { expect, onTestFinished, test } from "vitest";
import { EventLoopClock } from "../../../hal/realtime/event-loop-clock.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { openSegment } from "../../../tools/cli/demo/segment.js";
import { tellStory } from "../../../tools/cli/demo/story.js";
import { runCli, startCli } from "../../support/cli.js";

test("the demo forms a ring over UDP, sends across it, heals it, and ends by itself", async () => {
  const [forScripts, forPeople] = [startCli(["demo", "--json"]), runCli(["demo"])];
  expect(await forScripts.exited).toMatchObject({ code: 0, stderr: "" });
  const { events } = forScripts;
  expect(events.filter(({ event }) => event === "ring").map(({ masters }) => masters.join())).toEqual([
    "1,2,3",
    "1,3",
    "1,2,3",
  ]);
  expect(events).toContainEqual({ event: "exchange", from: 1, to: 9, data: "c0ffee" });
  for (const { relayedToWire, ports } of Object.values(events.at(-1).repeaters)) {
    expect(relayedToWire).toBeGreaterThan(0);
    expect(ports.radio.framesReceived).toBeGreaterThanOrEqual(relayedToWire);
  }
  const { code, stdout } = await forPeople;
  expect(code).toBe(0);
  expect(stdout).toMatch(/crane {2}request 1 > 9 {2}68 06 06 68 09 01/);
  expect(Math.max(...stdout.split("\n").map((line) => line.length))).toBeLessThanOrEqual(80);
});

test("the demo fails when what it tells does not happen", async () => {
  const clock = new EventLoopClock();
  const plant = await openSegment("plant", clock, { listen: "127.0.0.1:0" });
  const crane = await openSegment("crane", clock, { connect: [plant.address] });
  onTestFinished(async () => {
    await Promise.all([crane.bus.close(), plant.bus.close()]);
    clock.close();
  });
  // Another station answers in slave 9's place, with other bytes.
  crane.wire.setFault((frame) => (frame.da === 9 ? { drop: true } : undefined));
  const impostor = crane.wire.attach();
  crane.wire.observe(({ dropped }) => dropped && impostor.send(encodeFrame({ da: 1, sa: 9, fc: 8, data: [1] })));
  const silent = { chapter() {}, fact() {}, aside() {} };
  await expect(tellStory(plant, crane, silent)).rejects.toThrow(/the demo failed: slave 9 did not echo/);
});
