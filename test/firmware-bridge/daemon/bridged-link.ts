import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratch, startReady } from "../../support/cli.js";
import { virtualBus } from "../../support/pty.js";
import { freeUdpPort, keyFile, PATIENT } from "./support.js";

export const NETWORK = fileURLToPath(new URL("../../../examples/networks/radio-link.yaml", import.meta.url));
export const SLAVE = { slave: 8, ident: 0x4224, config: "2111", inputBytes: 2 };

/** A DP file for the slave behind the link, with these bus settings. */
export function dpFile(bus, watchdog) {
  const path = join(scratch(), "dp.yaml");
  const io = { address: SLAVE.slave, ident: SLAVE.ident, config: SLAVE.config, watchdog };
  writeFileSync(path, JSON.stringify({ version: 1, bus: { baud: 19_200, ...bus }, slaves: { io } }));
  return path;
}

/**
 * The network of radio-link.yaml on pseudo-terminals, with a DP slave that copies its outputs to its inputs.
 * `plant` is the port for a master. `startBridge(name)` starts a bridge again.
 */
export async function bridgedLink(...changes) {
  const [plant, crane] = [await virtualBus(2, { baud: 19_200 }), await virtualBus(2, { baud: 19_200 })];
  const sets = [`domains.air.udp=127.0.0.1:${await freeUdpPort()}`, ...changes].flatMap((change) => ["--set", change]);
  const ports = { near: `plant=${plant.paths[1]}`, far: `crane=${crane.paths[0]}` };
  const common = [...sets, ...PATIENT, "--key-file", keyFile(), "--metrics", "0"];
  const startBridge = (name) => startReady(["bridge", NETWORK, name, "--port", ports[name], ...common]);
  const [near, far, slave] = await Promise.all([
    startBridge("near"),
    startBridge("far"),
    startReady(["dp", "slave", dpFile({ port: crane.paths[1] }), "--loopback", "--latency", "500ms"]),
  ]);
  return { plant: plant.paths[0], bridges: { near, far }, slave, startBridge };
}
