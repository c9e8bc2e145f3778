import { HostClient } from "../../src/host/client.js";
import { Host } from "../../src/host/host.js";
import type { AnyProgram } from "../../src/host/program.js";
import type { Port } from "../../src/phl/port.js";
import type { Endpoint } from "../radio/socket.js";
import { StreamLine } from "../serial/stream-line.js";
import { openDgramSocket } from "./dgram-socket.js";
import { loadEntry, wrapPorts } from "./entry.js";
import { EventLoopClock } from "./event-loop-clock.js";
import { Delivery, EXIT_PATIENCE_MS, type HostSetup, type StartedHost } from "./host-setup.js";
import { RawTap } from "./raw-tap.js";
import { radioPort, serialPort } from "./real-ports.js";

/** Runs the stations in the application's event loop. */
export async function startPortableHost(setup: HostSetup): Promise<StartedHost> {
  const entry = await loadEntry(setup.entry);
  const clock = new EventLoopClock();
  setup.defer(() => clock.close());
  const ports = new Map<string, Port>();
  const lines: StreamLine[] = [];
  const endpoints: Record<string, Endpoint> = {};
  for (const port of setup.ports) {
    const { name } = port;
    if ("radio" in port) {
      const socket = await openDgramSocket(port.radio.bind);
      setup.defer(() => socket.close());
      endpoints[name] = socket.local;
      ports.set(name, radioPort(name, port.radio, socket, clock));
      continue;
    }
    const line = new StreamLine(port.serial, port.adapter, clock);
    setup.defer(() => line.close());
    lines.push(line);
    if (setup.onRaw === undefined) {
      ports.set(name, serialPort(name, port.serial, line, clock, setup.warn));
    } else {
      const tap = new RawTap(clock, setup.onRaw);
      setup.defer(() => tap.flush());
      line.listen(tap);
    }
  }

  let closed = false;
  const programs = new Map<string, AnyProgram>();
  const delivery = new Delivery(setup, (message) => client.receive(message));
  const host = new Host({
    clock,
    ports: wrapPorts(ports, entry, clock),
    findProgram: (name) => programs.get(name),
    post: (message) => queueMicrotask(() => delivery.deliver(message)),
    onClosed: () => {
      closed = true;
    },
  });
  const client = new HostClient({
    now: () => clock.now(),
    provide: (program) => programs.set(program.name, program),
    send: (message) => {
      if (message.kind === "close") delivery.closeId = message.id;
      host.receive(message);
    },
  });
  return {
    client,
    endpoints,
    closeNow: () => {
      const untilUs = clock.now() + EXIT_PATIENCE_MS * 1000;
      void client.close().catch(() => {});
      clock.runUntil(
        () => closed || clock.now() > untilUs,
        () => {
          for (const line of lines) line.readNow();
        },
      );
    },
  };
}
