import { createSocket } from "node:dgram";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { scratch, startReady } from "../../support/cli.js";

/** On a busy computer, neither a datagram nor a piece of a frame is to be given up for being slow. */
export const PATIENT = ["--max-delay", "5s", "--latency", "500ms"];

export function keyFile(secret = "a secret of the test's own") {
  const path = join(scratch(), "radio.key");
  writeFileSync(path, `${secret}\n`);
  return path;
}

/** A UDP socket on loopback, closed when the test ends. */
export async function loopbackSocket() {
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  onTestFinished(() => void socket.close());
  return socket;
}

/** A port on loopback that was free a moment ago. */
export async function freeUdpPort() {
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  const { port } = socket.address();
  await once(socket.close(), "close");
  return port;
}

export const startRepeater = (port, ...args) =>
  startReady(["repeater", "--port", port, "--baud", "187.5k", ...PATIENT, ...args]);

/** A base station on a free port, whose `udp://` address is its `url`. */
export async function startBase(port, ...args) {
  const base = await startRepeater(port, "--listen", "127.0.0.1:0", ...args);
  return Object.assign(base, { url: base.events[0].ports.radio });
}

/** Two repeaters between these serial ports, associated. */
export async function startLink(nearPort, farPort, ...args) {
  const near = await startBase(nearPort, ...args);
  const far = await startRepeater(farPort, "--connect", near.url, ...args);
  await far.event({ event: "peers", peers: 1 });
  return { near, far };
}

/** Stops a command, which must end well, and gives its totals. */
export async function totalsOf(running) {
  const { code, stderr } = await running.stop();
  if (code !== 0) throw new Error(`exit ${code}: ${stderr}`);
  return running.events.at(-1);
}
