import { beforeAll } from "vitest";
import { startProcess } from "../../support/cli.js";
import { installPeer, peerCommand } from "./install.mjs";

/** Installs peers before a file's tests, where the time limit allows for a first build. */
export const usePeers = (...peers) => beforeAll(() => Promise.all(peers.map(installPeer)));

/** Starts a peer, and waits until its port is open. It is killed when the test ends. */
export async function startPeer(peer, mode, settings) {
  const running = startProcess(...(await peerCommand(peer, mode, settings)));
  await running.event({ event: "ready" });
  return running;
}
