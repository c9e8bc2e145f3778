import { expect, test } from "vitest";
import { planBridge } from "../../../firmware-bridge/daemon/bridge-plan.js";
import { readNetwork } from "../../../hal/network-file.js";
import { openBus } from "../../../hal/realtime/open-bus.js";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { startMaster } from "../../../src/fdl/master-handle.js";
import { parseNetwork } from "../../../src/network/parse.js";
import { bitsToUs } from "../../../src/text/units.js";
import { runCli, startReady } from "../../support/cli.js";
import { openPty } from "../../support/pty.js";
import { bridgedLink, dpFile, NETWORK } from "./bridged-link.js";
import { totalsOf } from "./support.js";

test("when either daemon is killed, master and slave both notice, and both recover after its restart", async () => {
  // An idle cell then passes 100 tokens a second, not 1,000.
  const { plant, bridges, slave, startBridge } = await bridgedLink("domains.air.bus.tid1=10ms");
  const bus = { port: plant, address: 2, hsa: 2, slot: "50ms", onlyMaster: true };
  const master = await startReady(["dp", "master", dpFile(bus, "800ms"), "--latency", "500ms"]);
  const crosses = (hex) => {
    master.child.stdin.write(`io ${hex}\n`);
    return master.event({ event: "inputs", data: hex });
  };
  await crosses("0001");
  for (const [name, hex] of Object.entries({ far: "0002", near: "0003" })) {
    const [ofMaster, ofSlave] = [master.events.length, slave.events.length];
    await bridges[name].stop("SIGKILL");
    await master.event({ event: "state", state: "missing" }, ofMaster);
    await slave.event({ event: "state", state: "wait-parameters" }, ofSlave);
    await slave.event({ event: "outputs", data: "0000" }, ofSlave);
    bridges[name] = await startBridge(name);
    await crosses(hex);
  }
  const metrics = await (await fetch(bridges.far.events[0].metrics)).text();
  expect(metrics).toMatch(/^profibus_bridge_executed_total [1-9]/m);
  expect(metrics).toMatch(/^profibus_port_tokens_total\{port="air"\} [1-9]/m);
  await bridges.near.event({ event: "slave", address: 8, alive: true });
  expect((await totalsOf(bridges.near)).answered).toBeGreaterThan(0);
}, 180_000);

test("a bridge whose address is taken ends, and says where", async ({ onTestFinished }) => {
  const cell = await openBus({ port: "udp://127.0.0.1:0", listen: true, slot: "10ms" });
  onTestFinished(() => cell.close());
  await (await startMaster(cell, { address: 5, onlyMaster: true })).joined();
  const ports = ["--port", `crane=${openPty().path}`, "--port", `air=udp://127.0.0.1:${cell.endpoint.port}`];
  const { code, stderr } = await runCli(["bridge", NETWORK, "far", ...ports]);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/error: air: .* with address 5/) });
});

const plan = (name, devices, network = readNetwork(NETWORK)) =>
  planBridge(network, name, new Map(Object.entries(devices)), {});

test("the file's base station listens, the other bridge connects, and --port overrides the address", async () => {
  const cell = { address: "127.0.0.1", port: 17350 };
  expect((await plan("near", { plant: "adapter" })).ports).toMatchObject({
    plant: { path: "adapter", baud: 19_200 },
    air: { bind: cell, base: undefined, maxDelayUs: 60_000 },
  });
  expect((await plan("far", { crane: "adapter" })).ports.air.base).toEqual(cell);
  expect((await plan("far", { crane: "adapter", air: "udp://127.0.0.2:9" })).ports.air.base.port).toBe(9);
});

test("a request that the wire delivered while the process was stalled opens no transaction", async () => {
  const network = readNetwork(NETWORK, ["bridges.near.mode=repeat"]);
  const { program, config } = await plan("near", { plant: "adapter" }, network);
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

test("where the file gives no times, they suit a USB adapter and UDP", async () => {
  const network = parseNetwork(`
    version: 1
    media:
      wire: { kind: rs485, baud: 1.5M }
      wifi: { kind: radio, baud: 2M, headBits: 200, tailBits: 0, charBits: 8, lengthKnownBits: 150 }
    domains: { plant: { medium: wire }, air: { medium: wifi, udp: "127.0.0.1:17350" } }
    bridges: { gate: { masters: [a, b] } }
    stations:
      a: { role: master, address: 1, domain: plant }
      b: { role: master, address: 2, domain: air }
      io: { role: slave, address: 8, domain: air }`);
  const { config, ports } = await plan("gate", { plant: "adapter" }, network);
  const times = config.ports.map(({ parameters: { slotBits, guardBits, baud } }) =>
    [slotBits, guardBits].map((bits) => bitsToUs(bits, baud) / 1000),
  );
  expect(times).toEqual([
    [30, 30],
    [100, 100],
  ]);
  expect(config.abortUs).toBeGreaterThan(100_000);
  expect(ports.air.base).toBeUndefined();
});

test.each([
  ["middle", {}, /has no bridge "middle": use one of near, far/],
  ["near", {}, /plant needs a serial port: add --port plant=/],
  ["near", { crane: "adapter" }, /near is not in "crane": its domains are plant, air/],
  ["near", { plant: "adapter", air: "adapter" }, /the cell air needs an address/],
])("bridge %s with %o is refused", async (name, devices, message) => {
  await expect(plan(name, devices)).rejects.toThrow(message);
});

test("a port without its domain, and a rate that the file gives, are wrong calls", async () => {
  const call = (...args) => runCli(["bridge", NETWORK, "near", ...args]);
  expect(await Promise.all([call("--port", "adapter"), call("--baud", "9600")])).toMatchObject([
    { code: 2, stderr: expect.stringMatching(/must be DOMAIN=DEVICE/) },
    { code: 2, stderr: expect.stringMatching(/unknown option '--baud'/) },
  ]);
});
