import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { startReady } from "../support/cli.js";
import { virtualBus } from "../support/pty.js";
import { startPeer, usePeers } from "./support/peers.js";

usePeers("pyprofibus", "profirust");

const PLANT = fileURLToPath(new URL("../../examples/dp/plant.yaml", import.meta.url));
const VALVES = { slave: 8, ident: 0x4224, config: "2111", userParameters: "000000", inputBytes: 2 };

test.each(["pyprofibus", "profirust"])(
  "%s takes our slave into data exchange, and again after it restarts",
  async (peer) => {
    const { paths } = await virtualBus(2, { baud: 19_200 });
    const startSlave = () => startReady(["dp", "slave", PLANT, "--port", paths[1], "--loopback"]);
    let slave = await startSlave();
    const master = await startPeer(peer, "dp", {
      port: paths[0],
      address: 0,
      slotBits: 1920,
      ...VALVES,
      outputs: "ffe5",
    });
    const echoes = async (data) => {
      const seen = master.events.length;
      master.child.stdin.write(`${data}\n`);
      await slave.event({ event: "outputs", slave: "valves", data });
      await master.event({ event: "inputs", data }, seen);
    };

    await master.event({ event: "inputs", data: "ffe5" });
    expect(await slave.event({ event: "parameters" })).toMatchObject({ slave: "valves", data: "000000" });
    await echoes("dc16");

    // A short power cut: the master has not given the slave up, and its next Data_Exchange is answered RS.
    let seen = slave.events.length;
    slave.child.stdin.write("valves off\nvalves on\n");
    await slave.event({ event: "state", state: "data-exchange" }, seen);
    await echoes("0102");

    seen = master.events.length;
    await slave.stop("SIGKILL");
    await master.event(({ event, state }) => event === "state" && state !== "data-exchange", seen);
    slave = await startSlave();
    await slave.event({ event: "state", slave: "valves", state: "data-exchange", master: 0 });
    await echoes("6810");
  },
);
