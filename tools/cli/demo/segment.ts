import { planRepeater, type RepeaterSettings } from "../../../firmware-bridge/daemon/repeater-plan.js";
import { repeaterProgram, WIRE_PORT } from "../../../firmware-bridge/daemon/repeater-program.js";
import { formatEndpoint, type RadioSpec } from "../../../hal/radio/spec.js";
import { openDgramSocket } from "../../../hal/realtime/dgram-socket.js";
import { radioPort } from "../../../hal/realtime/real-ports.js";
import { Wire } from "../../../hal/sim/wire.js";
import { Bus } from "../../../src/host/bus.js";
import { localHost } from "../../../src/host/local.js";
import type { Clock } from "../../../src/phl/clock.js";
import { rs485 } from "../../../src/phl/medium.js";
import type { Port } from "../../../src/phl/port.js";

export const BAUD = 187_500;
const SETTINGS = { slot: "60ms", retries: 3, hsa: 3 };

export type Segment = Awaited<ReturnType<typeof openSegment>>;

/** A simulated wire in real time, with the repeater daemon's own program between it and a real UDP socket. */
export async function openSegment(name: string, clock: Clock, settings: RepeaterSettings) {
  const { config, radios } = await planRepeater(BAUD, { ...settings, maxDelay: "1s" });
  const [cell, spec] = Object.entries(radios)[0] as [string, RadioSpec];
  const socket = await openDgramSocket(spec.bind);
  const wire = new Wire({ clock, medium: rs485(BAUD) });
  const radio = radioPort(name, spec, socket, clock);
  const client = localHost({
    clock,
    ports: new Map<string, Port>([
      [WIRE_PORT, wire],
      [cell, radio],
    ]),
  });
  const repeater = await client.start(repeaterProgram, config);
  repeater.listen(() => {});
  return {
    name,
    wire,
    bus: new Bus(client, wire.medium, SETTINGS),
    address: formatEndpoint(socket.local),
    report: () => repeater.call("report", undefined),
  };
}
