import { MessageChannel, receiveMessageOnPort, Worker } from "node:worker_threads";
import { messageOf, ProfibusError } from "../../src/errors.js";
import { HostClient } from "../../src/host/client.js";
import type { OpenDevice } from "../serial/open-device.js";
import { builtModule } from "./built-module.js";
import { bindSocket } from "./descriptor-socket.js";
import { Delivery, EXIT_PATIENCE_MS, type HostSetup, type StartedHost } from "./host-setup.js";
import { type Libc, NONBLOCKING_PRIVATE } from "./libc.js";
import { weightOf } from "./raw-tap.js";
import {
  type Attachment,
  type FromThread,
  heartbeatAt,
  Shared,
  type ThreadData,
  type ThreadPort,
  type ToThread,
} from "./thread-messages.js";
import { monotonicUs } from "./time.js";

const HEARTBEAT_MS = 20;
const RING = BigUint64Array.of(1n);

const attachmentOf = ({ descriptor, startDelayUs }: OpenDevice): Attachment => ({ descriptor, startDelayUs });

function threadPorts(setup: HostSetup, libc: Libc): ThreadPort[] {
  return setup.ports.map((port) => {
    if ("serial" in port) {
      const { name, serial, adapter } = port;
      return { name, serial, attachment: attachmentOf(adapter.device), raw: setup.onRaw !== undefined };
    }
    const socket = bindSocket(libc, port.radio.bind);
    setup.defer(() => libc.close(socket.descriptor));
    return { ...port, socket };
  });
}

/** Starts the bus thread, and is the application's end of it. */
export async function startThreadHost(setup: HostSetup, libc: Libc): Promise<StartedHost> {
  const ports = threadPorts(setup, libc);
  const doorbell = libc.eventfd(0, NONBLOCKING_PRIVATE);
  if (doorbell < 0) throw new ProfibusError("internal", `the bus thread cannot start (${libc.errorName()})`);
  setup.defer(() => libc.close(doorbell));

  const shared = new Int32Array(new SharedArrayBuffer(4 * Shared.words));
  const beat = (): void => void Atomics.store(shared, Shared.heartbeat, heartbeatAt(monotonicUs()));
  const heartbeat = setInterval(beat, HEARTBEAT_MS);
  setup.defer(() => clearInterval(heartbeat));
  beat();

  const { port1: channel, port2 } = new MessageChannel();
  setup.defer(() => channel.close());
  const workerData: ThreadData = { ports, entry: setup.entry, channel: port2, doorbell, shared };
  // The application's own options, such as a loader or --input-type, are not meant for this thread.
  const worker = new Worker(builtModule("hal/realtime/bus-thread.js"), {
    workerData,
    transferList: [port2],
    execArgv: [],
  });

  let alive = true;
  const send = (message: ToThread): void => {
    if (!alive) return;
    channel.postMessage(message);
    if (message.kind === "close") delivery.closeId = message.id;
    libc.write(doorbell, RING, RING.byteLength);
  };
  const client = new HostClient({ now: monotonicUs, send });
  const delivery = new Delivery(setup, (message) => client.receive(message));

  let onReady = (): void => {};
  const receive = (message: FromThread): void => {
    if (message.kind === "ready") {
      onReady();
    } else if (message.kind === "raw") {
      for (const record of message.records) Atomics.sub(shared, Shared.rawInFlight, weightOf(record));
      setup.onRaw?.(message.records);
    } else if (message.kind === "lost") {
      const port = setup.ports.find(({ name }) => name === message.port);
      if (port === undefined || !("adapter" in port)) return;
      port.adapter.reopen((device) => send({ kind: "reopened", port: port.name, attachment: attachmentOf(device) }));
    } else {
      delivery.deliver(message);
    }
  };
  channel.on("message", receive);

  let cause = "it ended by itself";
  worker.on("error", (error) => {
    cause = messageOf(error);
  });
  const exited = new Promise((resolve) => worker.once("exit", resolve)).then(() => {
    alive = false;
    for (let last = receiveMessageOnPort(channel); last; last = receiveMessageOnPort(channel)) receive(last.message);
  });
  // No descriptor is closed while the thread could still use its number.
  setup.defer(() => exited);
  void exited.then(setup.release).then(() => {
    // After an orderly close this finds the client closed already.
    setImmediate(() => client.fail(new ProfibusError("internal", `the bus thread has failed: ${cause}`)));
  });

  await new Promise<void>((resolve, reject) => {
    onReady = resolve;
    client.ended.catch(reject);
  });
  return {
    client,
    endpoints: Object.fromEntries(ports.flatMap((port) => ("socket" in port ? [[port.name, port.socket.local]] : []))),
    closeNow: () => {
      void client.close().catch(() => {});
      if (alive) Atomics.wait(shared, Shared.ended, 0, EXIT_PATIENCE_MS);
    },
  };
}
