import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { openBus } from "../../../hal/realtime/open-bus.js";
import { startMaster } from "../../../src/fdl/master-handle.js";
import { startSlave } from "../../../src/fdl/slave-handle.js";
import { toHex } from "../../../src/text/hex.js";
import { startMobilityMaster } from "../../../tools/cli/mobility-master.js";
import { eventually, startReady } from "../../support/cli.js";
import { virtualBus } from "../../support/pty.js";
import { PATIENT, startBase, startRepeater, totalsOf } from "./support.js";

const SETTINGS = { baud: "187.5k", latency: "500ms", slot: "200ms", onlyMaster: true };

async function serialBus(port, onTestFinished, settings = {}) {
  const bus = await openBus({ port, ...SETTINGS, ...settings });
  onTestFinished(() => bus.close());
  return bus;
}

test("a station and a wired segment hand off between two base stations, and outlive one", async (context) => {
  const [plant, crane] = [await virtualBus(3), await virtualBus(2)];
  const bases = await Promise.all([startBase(plant.paths[1]), startBase(plant.paths[2])]);
  const cells = bases.map(({ url }) => url).join();
  const [station, repeater] = await Promise.all([
    startReady(["station", "--role", "slave", "--address", 8, "--port", cells, "--stay", 1, "--max-delay", "5s"]),
    startRepeater(crane.paths[0], "--connect", cells, "--stay", "1,2"),
  ]);
  const carried = await startSlave(await serialBus(crane.paths[1], context.onTestFinished), { address: 9, echo: true });
  let carriedRequests = 0;
  carried.on("request", ({ service }) => service === "srd" && carriedRequests++);
  for (const base of bases) await base.event({ event: "peers", peers: 2 });
  const master = await startMobilityMaster(await serialBus(plant.paths[0], context.onTestFinished), 0, "300ms");

  let sent = 0;
  const exchange = async () => {
    const data = Uint8Array.of(++sent >> 8, sent);
    for (const to of [8, 9]) expect(await master.request({ to, data })).toMatchObject({ status: "ok", data });
  };
  const handoffs = () => repeater.events.filter(({ event }) => event === "handoff");
  while (handoffs().length < 2 || station.stderr.split("its signal is better").length < 3) await exchange();
  const [first, second] = bases.map(({ url }) => new URL(url).host);
  expect(handoffs().slice(0, 2)).toEqual([
    { event: "handoff", from: first, to: second, cause: "beacons" },
    { event: "handoff", from: second, to: first, cause: "beacons" },
  ]);
  // Each request reached each station once, though both cells carried it.
  const requests = () => station.events.filter(({ event, service }) => event === "request" && service === "srd");
  await eventually(() => expect(requests()).toHaveLength(sent));
  expect(requests().at(-1).data).toBe(toHex(Uint8Array.of(sent >> 8, sent)));
  await eventually(() => expect(carriedRequests).toBe(sent));

  const gone = bases[handoffs().at(-1).to === first ? 0 : 1];
  expect((await totalsOf(gone)).relayedToWire).toBeGreaterThan(0);
  await eventually(exchange);
});

test("a slot or a period that a handoff does not fit is refused", async (context) => {
  const bus = (settings) => serialBus("udp://127.0.0.1:0", context.onTestFinished, { listen: true, ...settings });
  await expect(startMobilityMaster(await bus({ slot: "5ms" }), 0, "1s")).rejects.toThrow(/--slot of 15ms or more/);
  await expect(startMobilityMaster(await bus(), 0, "100ms")).rejects.toThrow(/longer than the 260ms/);
});

test("between two bridges, a moving slave is found in each new cell and answers from there", async (context) => {
  const network = fileURLToPath(new URL("../../../examples/networks/radio-cells.yaml", import.meta.url));
  const plant = await virtualBus(3);
  const start = (name, path, cell) => {
    const ports = ["--port", `plant=${path}`, "--port", `${cell}=udp://127.0.0.1:0`];
    return startReady([
      "bridge",
      network,
      name,
      ...ports,
      ...PATIENT,
      "--set",
      "mobility.period=500ms",
      "--interval",
      "100ms",
    ]);
  };
  const [east, west] = await Promise.all([
    start("east", plant.paths[1], "hall"),
    start("west", plant.paths[2], "yard"),
  ]);
  const cells = [east.events[0].ports.hall, west.events[0].ports.yard].join();
  await startReady(["station", "--role", "slave", "--address", 8, "--baud", "2M", "--port", cells, "--stay", 2]);
  const bus = await serialBus(plant.paths[0], context.onTestFinished, { slot: "30ms", hsa: 2, onlyMaster: false });
  const master = await startMaster(bus, { address: 0 });

  await west.event({ event: "route", address: 8, domain: "yard" });
  // The first bridge answers a repeat of the request, once it holds the reply.
  const data = Uint8Array.of(0xe5);
  await eventually(async () => {
    expect(await master.request({ to: 8, data })).toMatchObject({ status: "ok", data });
    expect(west.events.findLast(({ event }) => event === "counters").executed).toBeGreaterThan(0);
  });
  await east.event({ event: "route", address: 8, domain: "hall" });
});
