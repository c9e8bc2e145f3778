import { expect, test } from "vitest";
import { planBridge } from "../../../firmware-bridge/daemon/bridge-plan.js";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { exampleNetwork } from "../../support/bridged.js";

test("a request that the wire delivered while the process was stalled opens no transaction", async () => {
  const network = exampleNetwork("radio-link", ["bridges.near.mode=repeat"]);
  const { program, config } = await planBridge(network, "near", new Map([["plant", "adapter"]]), {});
  const virtual = new VirtualClock();
  let stalledUs = 0;
  const clock = { now: () => virtual.now() + stalledUs, timer: (onExpiry) => virtual.timer(onExpiry) };
  const listeners = {};
  const attach = (name) => ({
    medium: network.domains.find((domain) => domain.name === name).medium,
    listen: (listener) => Object.assign(listeners, { [name]: listener }),
    send() {},
  });
  const { api } = program.start({ clock, attach, counters: () => ({}), emit() {} }, config);
  const request = (outputs) => {
    listeners.plant.onActivity();
    listeners.plant.onFrame(decodeFrame(encodeFrame({ da: 8, sa: 2, fc: 0x6d, data: Uint8Array.of(outputs) })));
  };
  virtual.runFor(1000);
  request(1);
  stalledUs = 140_000;
  request(2);
  const { counters } = await new Promise((resolve) => api.report(undefined, resolve));
  expect(counters).toMatchObject({ opened: 1, expired: 1 });
});
