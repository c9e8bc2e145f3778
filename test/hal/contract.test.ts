import { describe, expect, onTestFinished, test } from "vitest";
import { simulatedBus } from "#dist/hal/sim/bus.js";
import { encodeFrame, encodeToken } from "#dist/src/fdl/encode.js";
import { startMaster } from "#dist/src/fdl/master-handle.js";
import { startSlave } from "#dist/src/fdl/slave-handle.js";
import { frameDurationUs } from "#dist/src/phl/medium.js";
import { toHex } from "#dist/src/text/hex.js";
import { eventually } from "../support/cli.js";
import { barePhy } from "../support/phy-program.mjs";
import { virtualBus } from "../support/pty.js";
import { PATHS, testBus } from "../support/real-bus.js";

const AWKWARD = Uint8Array.from({ length: 246 }, (_, i) => [0xff, 0x00, 0xe5, 0xdc, 0xff, 0xff, 0x16, i][i % 8]);
const framesFrom = (sa) => [
  toHex(encodeFrame({ da: 8, sa, fc: 0x49 })),
  toHex(encodeToken(9, sa)),
  toHex(encodeFrame({ da: 8, sa, fc: 0x6d, data: AWKWARD.subarray(0, 8) })),
  toHex(encodeFrame({ da: 8, sa, fc: 0x6d, data: AWKWARD })),
  "e5",
];

async function simulated() {
  const bus = simulatedBus({ baud: 187_500 });
  onTestFinished(() => bus.close());
  return [bus, bus];
}

const serial = (portable, echo) => async () => {
  const { paths } = await virtualBus(2, { echo });
  // The wire is a thread too, and a busy machine may hold it up in the middle of a frame.
  return Promise.all(paths.map((port) => testBus({ port, portable, latency: "1s" })));
};

const radio = (portable) => async () => {
  const base = await testBus({ port: "udp://127.0.0.1:0", listen: true, portable, maxDelay: "2s" });
  const station = await testBus({ port: `udp://127.0.0.1:${base.endpoint.port}`, portable, maxDelay: "2s" });
  for (const end of [base, station]) await eventually(async () => expect((await end.counters()).peers).toBe(1));
  return [base, station];
};

const sharing = (portable) => async () => {
  const { paths } = await virtualBus(1);
  const bus = await testBus({ port: paths[0], portable });
  return [bus, bus];
};

const HALS = [
  { name: "simulated", open: simulated },
  ...PATHS.flatMap(({ path, portable }) => [
    { name: `serial, ${path}`, open: serial(portable, false) },
    { name: `serial with an echo, ${path}`, open: serial(portable, true) },
    { name: `two stations on one port, ${path}`, open: sharing(portable) },
    { name: `radio, ${path}`, open: radio(portable) },
  ]),
];

describe.each(HALS)("$name", ({ open }) => {
  test("keeps the contract of Phy and Clock, and carries a master's requests", async () => {
    const buses = await open();
    const ends = [await barePhy(buses[0]), await barePhy(buses[1])];

    for (const [sender, receiver] of [ends, ends.toReversed()]) {
      for (const hex of framesFrom(sender === ends[0] ? 2 : 3)) {
        const startUs = await sender.send(hex);
        expect(await receiver.take(2)).toEqual(["activity", `frame ${hex}`]);
        // One report, never from inside `send`, never of its own frame, and not before the frame can have left.
        expect(await sender.take(1)).toEqual([expect.stringMatching(/^sent (same|unknown)$/)]);
        expect(sender.lastUs - startUs).toBeGreaterThan(frameDurationUs(buses[0].medium, hex.length / 2) - 0.01);
      }
    }

    for (const us of [0, 7, 176, 950, 2400]) expect(await ends[0].call("timer", us)).toBeGreaterThanOrEqual(0);

    await startSlave(buses[1], { address: 8, echo: true });
    const master = await startMaster(buses[0], { address: 0, slot: "50ms", retries: 7, onlyMaster: true });
    await eventually(async () => expect((await master.request({ to: 8 })).status).toBe("ok"));
    expect(await master.request({ to: 8, data: AWKWARD })).toMatchObject({ status: "ok", data: AWKWARD });

    await Promise.all(buses.map((bus) => bus.close()));
    await expect(buses[0].closed).resolves.toBeUndefined();
    await expect(master.request({ to: 8 })).rejects.toMatchObject({ code: "closed" });
  });
});
