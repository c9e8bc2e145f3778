import { describe, expect, test } from "vitest";
import { eventually, startReady } from "../support/cli.js";
import { openLink, virtualBus } from "../support/pty.js";
import { startPeer, usePeers } from "./support/peers.js";

usePeers("profirust");

const BAUD = 19_200;
/** 100 ms, so that a busy machine does not look like a dead master. */
const SLOT_BITS = 1920;
const HSA = 2;

const STARTERS = {
  ours: (port, address) =>
    startReady([
      ...["station", "--role", "master", "--port", port, "--baud", BAUD, "--address", address],
      ...["--hsa", HSA, "--slot", `${SLOT_BITS}bit`, "--target-rotation", "200ms"],
    ]),
  profirust: (port, address) =>
    startPeer("profirust", "ring", { port, baud: BAUD, address, hsa: HSA + 1, slotBits: SLOT_BITS, gapRotations: 5 }),
};

/** Waits until each of these masters says that the ring consists of them, and the token goes round them on the wire. */
async function ringOn(wire, ...members) {
  const masters = members.map(({ address }) => address).sort();
  await eventually(() => {
    for (const { running } of members)
      expect(running.events.findLast(({ event }) => event === "ring")).toMatchObject({ masters });
  });
  const rotation = masters.map((address, at) => `dc0${masters[(at + 1) % masters.length]}0${address}`).join("");
  const seen = wire.hex.length;
  await eventually(() => expect(wire.hex.slice(seen).replace(/10[0-9a-f]{8}16/g, "")).toContain(rotation.repeat(4)));
}

describe("our master and profirust's form one ring, and each recovers when the other is killed", () => {
  test.each([
    ["ours", 1, "profirust", 0],
    ["profirust", 1, "ours", 0],
  ])("%s at %i starts before %s at %i", async (firstKind, firstAddress, secondKind, secondAddress) => {
    const { paths } = await virtualBus(3, { baud: BAUD });
    const wire = openLink(paths[2]);
    const start = async (kind, port, address) => ({ address, running: await STARTERS[kind](port, address) });

    const first = await start(firstKind, paths[0], firstAddress);
    await ringOn(wire, first);
    const second = await start(secondKind, paths[1], secondAddress);
    await ringOn(wire, first, second);

    await first.running.stop("SIGKILL");
    await ringOn(wire, second);
    const again = await start(firstKind, paths[0], firstAddress);
    await ringOn(wire, again, second);
    await second.running.stop("SIGKILL");
    await ringOn(wire, again);
  });
});
