// The bus thread's main module. After its imports it never returns to Node's event loop.
import { receiveMessageOnPort, workerData } from "node:worker_threads";
import { DP_PROGRAMS } from "../../src/dp/programs.js";
import { FDL_PROGRAMS } from "../../src/fdl/programs.js";
import { Host } from "../../src/host/host.js";
import type { AnyProgram } from "../../src/host/program.js";
import type { Port } from "../../src/phl/port.js";
import { DescriptorLine } from "./descriptor-line.js";
import { DescriptorSocket } from "./descriptor-socket.js";
import { loadEntry, wrapPorts } from "./entry.js";
import { loadLibc } from "./libc.js";
import { PollLoop } from "./poll-loop.js";
import { RawTap } from "./raw-tap.js";
import { radioPort, serialPort } from "./real-ports.js";
import { type FromThread, heartbeatAt, Shared, type ThreadData, type ToThread } from "./thread-messages.js";

/** A burst of calls is taken in portions, with the ports served in between. */
const MESSAGES_PER_TURN = 4;

const { ports: specs, entry, channel, doorbell, shared } = workerData as ThreadData;
const extension = await loadEntry(entry);
const programs: readonly AnyProgram[] = [...FDL_PROGRAMS, ...DP_PROGRAMS, ...(extension.PROGRAMS ?? [])];

const libc = loadLibc();
const loop = new PollLoop(libc);
const post = (message: FromThread): void => channel.postMessage(message);
const ports = new Map<string, Port>();
const lines = new Map<string, DescriptorLine>();
const taps: RawTap[] = [];

for (const spec of specs) {
  const { name } = spec;
  if ("radio" in spec) {
    ports.set(name, radioPort(name, spec.radio, new DescriptorSocket(spec.socket, libc, loop), loop));
    continue;
  }
  const line = new DescriptorLine(spec.serial, spec.attachment, libc, loop, () => post({ kind: "lost", port: name }));
  lines.set(name, line);
  if (spec.raw) {
    const addWeight = (weight: number): number => Atomics.add(shared, Shared.rawInFlight, weight);
    const tap = new RawTap(loop, (records) => post({ kind: "raw", records }), addWeight);
    taps.push(tap);
    line.listen(tap);
  } else {
    const warn = (message: string): void => post({ kind: "warning", message });
    ports.set(name, serialPort(name, spec.serial, line, loop, warn));
  }
}

let open = true;
const host = new Host({
  clock: loop,
  ports: wrapPorts(ports, extension, loop),
  post,
  findProgram: (name) => programs.find((program) => program.name === name),
  applicationSilenceUs: () => {
    const heardAt = Atomics.load(shared, Shared.heartbeat);
    return Math.max(0, (heartbeatAt(loop.now()) - heardAt) | 0) * 1000;
  },
  onClosed: () => {
    open = false;
    loop.stop();
  },
});

function takeMessages(): void {
  for (let count = 0; open; count++) {
    if (count === MESSAGES_PER_TURN) {
      moreMessages.at(loop.now());
      return;
    }
    const message = receiveMessageOnPort(channel)?.message as ToThread | undefined;
    if (message === undefined) return;
    if (message.kind === "reopened") lines.get(message.port)?.resume(message.attachment);
    else host.receive(message);
  }
}

const moreMessages = loop.timer(takeMessages);
const rings = new Uint8Array(new ArrayBuffer(8));
const onDoorbell = (): void => {
  libc.read(doorbell, rings, rings.length);
  takeMessages();
};
loop.watch(onDoorbell).set(doorbell);

try {
  post({ kind: "ready" });
  loop.run();
} finally {
  for (const tap of taps) tap.flush();
  Atomics.store(shared, Shared.ended, 1);
  Atomics.notify(shared, Shared.ended);
}
