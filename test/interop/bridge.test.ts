import { expect, test } from "vitest";
import { bridgedLink, SLAVE } from "../firmware-bridge/daemon/bridged-link.js";
import { totalsOf } from "../firmware-bridge/daemon/support.js";
import { eventually } from "../support/cli.js";
import { startPeer, usePeers } from "./support/peers.js";

usePeers("pyprofibus", "profirust");

/** Long enough that a busy computer is not taken for a dead link. */
const PATIENT = ["bridges.near.maxAge=2s", "domains.air.bus.slot=100ms"];

/** Outputs go out and come back as inputs, again and again, and neither end leaves data exchange meanwhile. */
async function expectSteadyExchange(master, slave) {
  await master.event({ event: "inputs", data: "1234" });
  const [ofMaster, ofSlave] = [master.events.length, slave.events.length];
  const values = Array.from({ length: 20 }, (_, index) => (0xe5dc + index).toString(16));
  for (const hex of values) {
    master.child.stdin.write(`${hex}\n`);
    await master.event({ event: "inputs", data: hex }, ofMaster);
  }
  const story = (running, from) => running.events.slice(from).filter(({ event }) => event !== "ring");
  expect(story(master, ofMaster)).toEqual(values.map((data) => ({ event: "inputs", data })));
  await eventually(() =>
    expect(story(slave, ofSlave)).toMatchObject(values.map((data) => ({ event: "outputs", data }))),
  );
}

test("pyprofibus holds data exchange with a slave behind two bridge daemons", async () => {
  const { plant, slave, bridges } = await bridgedLink(...PATIENT);
  const master = await startPeer("pyprofibus", "dp", { ...SLAVE, port: plant, outputs: "1234" });
  await expectSteadyExchange(master, slave);
  expect((await totalsOf(bridges.near)).answered).toBeGreaterThan(20);
});

test("so does profirust, in one ring with the bridge", async () => {
  const active = ["stations.near-wire.passive=false", "domains.plant.bus.slot=100ms", "domains.plant.bus.hsa=3"];
  const { plant, slave, bridges } = await bridgedLink(...PATIENT, ...active, "domains.plant.bus.gapFactor=1");
  const settings = { port: plant, outputs: "1234", hsa: 4, slotBits: 1920 };
  const master = await startPeer("profirust", "dp", { ...SLAVE, ...settings });
  await bridges.near.event(
    ({ event, domain, masters }) => event === "ring" && domain === "plant" && masters.length === 2,
  );
  await expectSteadyExchange(master, slave);
  expect(master.events.findLast(({ event }) => event === "ring")).toMatchObject({ inRing: true, masters: [2, 3] });
});
