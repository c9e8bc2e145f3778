// The delay that two repeater daemons add between two pseudo-terminals, beside two socat relays in their place.
// A token is written at one end and read at the other. Pseudo-terminals take no wire time, so all of it is added delay.
import { spawn, spawnSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { closeSync, constants, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ReadStream } from "node:tty";
import { fileURLToPath } from "node:url";
import { createPty } from "#dist/hal/serial/pty.js";
import { percentile, report } from "./support.mjs";

const CLI = fileURLToPath(import.meta.resolve("#dist/tools/cli/main.js"));
const TOKEN = Uint8Array.of(0xdc, 0x03, 0x02);
const WARM_UP = 3000;
const SAMPLES = 3000;
/** The relays take turns, so that whatever else the computer does falls on all alike. */
const TURN = 100;

async function freePort() {
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  const { port } = socket.address();
  await once(socket.close(), "close");
  return port;
}

const daemons =
  (...more) =>
  (near, far, port) =>
    [
      [near, "--connect"],
      [far, "--listen"],
    ].map(([path, role]) => [
      process.execPath,
      [CLI, "repeater", "--port", path, "--baud", "12M", "--echo", "off", role, `127.0.0.1:${port}`, ...more],
    ]);

const socats = (near, far, port) => [
  ["socat", ["-u", `OPEN:${near},rawer`, `UDP4-SENDTO:127.0.0.1:${port}`]],
  ["socat", ["-u", `UDP4-RECV:${port},bind=127.0.0.1`, `OPEN:${far},rawer`]],
];

async function openRelay(commands) {
  const [near, far] = [createPty(), createPty()];
  // While nobody has a pseudo-terminal open, its other end reports a hang-up.
  const held = [near, far].map(({ path }) => openSync(path, constants.O_RDWR | constants.O_NOCTTY));
  const children = commands(near.path, far.path, await freePort()).map(([command, args]) =>
    spawn(command, args, { stdio: ["ignore", "ignore", "inherit"] }),
  );
  const exits = children.map((child) => once(child, "close"));
  const arrivals = new ReadStream(far.descriptor);
  let onArrival = () => {};
  arrivals.on("data", () => onArrival(performance.now()));
  return {
    samples: [],
    /** The microseconds that one token takes, or nothing if it is lost. */
    cross: () =>
      new Promise((resolve) => {
        const timer = setTimeout(resolve, 200);
        onArrival = (nowMs) => {
          clearTimeout(timer);
          resolve((nowMs - sentMs) * 1000);
        };
        const sentMs = performance.now();
        writeSync(near.descriptor, TOKEN);
      }),
    async close() {
      for (const child of children) child.kill();
      await Promise.all(exits);
      arrivals.destroy();
      for (const descriptor of [near.descriptor, ...held]) closeSync(descriptor);
    },
  };
}

async function measure(relays) {
  for (const relay of relays) {
    for (let tries = 0; (await relay.cross()) === undefined; tries++) {
      if (tries === 100) throw new Error("a relay passes nothing on");
    }
    await sleep(300);
    for (let i = 0; i < WARM_UP; i++) await relay.cross();
  }
  for (let taken = 0; taken < SAMPLES; taken += TURN) {
    for (const relay of relays) {
      for (let i = 0; i < TURN; i++) {
        relay.samples.push((await relay.cross()) ?? Number.POSITIVE_INFINITY);
        // Each token finds the relays asleep, as on a bus.
        await sleep(1);
      }
    }
  }
}

const folder = mkdtempSync(join(tmpdir(), "profibus-"));
const key = join(folder, "radio.key");
writeFileSync(key, "a secret for this bench alone");
const kinds = [
  ["two repeater daemons", daemons()],
  ["two repeater daemons with a key", daemons("--key-file", key)],
  ...(spawnSync("socat", ["-V"]).status === 0 ? [["two socat relays", socats]] : []),
];
const relays = [];
try {
  for (const [, commands] of kinds) relays.push(await openRelay(commands));
  await measure(relays);
} finally {
  for (const relay of relays) await relay.close();
  rmSync(folder, { recursive: true });
}

const limitUs = relays[2] && 2 * percentile(relays[2].samples, 0.5);
report(
  relays.map(({ samples }, index) => {
    const [medianUs, p99Us] = [0.5, 0.99].map((share) => percentile(samples, share));
    const row = {
      measure: `delay added by ${kinds[index][0]}: median, 99 %`,
      value: `${medianUs.toFixed(0)} us, ${p99Us.toFixed(0)} us`,
    };
    if (index === 2) return row;
    if (limitUs === undefined) return { ...row, target: "twice socat's, which is not installed" };
    return { ...row, target: `median within ${limitUs.toFixed(0)} us`, met: medianUs <= limitUs };
  }),
);
