import { expect, test } from "vitest";
import { planRepeater } from "../../../firmware-bridge/daemon/repeater-plan.js";
import { repeaterProgram } from "../../../firmware-bridge/daemon/repeater-program.js";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { frameDurationUs, rs485 } from "../../../src/phl/medium.js";
import { parseHex } from "../../../src/text/hex.js";

const BIT_US = 1e6 / 19_200;

/** The daemon's program between two scripted ports, in a virtual time that can jump as a stalled process's does. */
async function repeater(settings = {}) {
  const virtual = new VirtualClock();
  let stalledUs = 0;
  const clock = {
    now: () => virtual.now() + stalledUs,
    timer(onExpiry) {
      const timer = virtual.timer(onExpiry);
      return { at: (us) => timer.at(us - stalledUs), cancel: () => timer.cancel() };
    },
  };
  const { config, radios } = await planRepeater(19_200, { listen: ":0", ...settings });
  const port = (medium) => {
    const left = clock.timer(() => phy.listener.onSent("unknown"));
    const phy = {
      medium,
      sentUs: [],
      listen(listener) {
        phy.listener = listener;
      },
      send(bytes) {
        phy.sentUs.push(clock.now());
        left.at(clock.now() + frameDurationUs(medium, bytes.length));
      },
      receive(hex) {
        phy.listener.onActivity();
        phy.listener.onFrame(decodeFrame(parseHex(hex)));
      },
    };
    return phy;
  };
  const ports = { wire: port(rs485(19_200)), radio: port(radios.radio.medium) };
  const { api } = repeaterProgram.start(
    { clock, attach: (name) => ports[name], counters: () => ({}), emit() {} },
    config,
  );
  virtual.runFor(1e6);
  return {
    ...ports,
    run: (ms) => virtual.runFor(ms * 1000),
    stall(ms) {
      stalledUs += ms * 1000;
    },
    report: () => new Promise((resolve) => api.report(undefined, resolve)),
  };
}

test("a burst from the radio keeps the idle time on the wire, within the queue's bound, and is timed", async () => {
  const { wire, radio, run, report } = await repeater({ queue: 3, idle: "40bit" });
  for (let i = 0; i < 5; i++) radio.receive("e5");
  run(100);
  const startBits = wire.sentUs.map((us) => Math.round((us - wire.sentUs[0]) / BIT_US));
  expect(startBits).toEqual([0, 11 + 40, 2 * (11 + 40)]);
  const { counters, delay } = await report();
  expect(counters).toMatchObject({ relayedToWire: 3, droppedOverflow: 2, deepestQueue: 3 });
  expect([delay.minUs, delay.meanUs, delay.maxUs].map((us) => Math.round(us / BIT_US))).toEqual([0, 51, 102]);
});

test("a frame that has waited for the wire beyond --max-wait is dropped", async () => {
  const { radio, run, report } = await repeater({ maxWait: "100bit" });
  for (let i = 0; i < 5; i++) radio.receive("e5");
  run(100);
  expect((await report()).counters).toMatchObject({ relayedToWire: 3, droppedStale: 2 });
});

test.each([
  ["a lone master's tokens, which come faster than the wire takes them, are thinned", "dc0202", 1, false],
  ["a single burst of them is kept", "dc0202", 0, true],
  ["tokens between masters are all kept", "dc0302", 1, true],
])("%s", async (_, token, pauseMs, kept) => {
  const { wire, radio, run, report } = await repeater();
  for (let i = 0; i < 200; i++) {
    radio.receive(token);
    run(pauseMs);
  }
  const before = wire.sentUs.length;
  radio.receive("100802495316");
  run(1000);
  const { counters } = await report();
  expect(counters).toMatchObject({ relayedToWire: 201 - counters.droppedStale, droppedBroken: 0 });
  if (kept) expect(counters.droppedStale).toBe(0);
  else expect(wire.sentUs.length - before).toBeLessThanOrEqual(8 + 1);
});

test("what the wire delivered while the process was stalled is not relayed as fresh", async () => {
  const { wire, run, stall, report } = await repeater();
  stall(151);
  wire.receive("e5");
  run(101);
  wire.receive("dc0302");
  run(1);
  expect((await report()).counters).toMatchObject({ relayedToRadio: 1, droppedStale: 1, droppedBroken: 0 });
});
