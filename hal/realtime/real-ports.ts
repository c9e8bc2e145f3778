import { decodeFrame } from "../../src/fdl/decode.js";
import type { Clock } from "../../src/phl/clock.js";
import type { Port } from "../../src/phl/port.js";
import { type Device, SharedPort } from "../../src/phl/shared-port.js";
import { openRadio } from "../radio/radio.js";
import type { DatagramSocket } from "../radio/socket.js";
import type { RadioSpec } from "../radio/spec.js";
import type { Line } from "../serial/line.js";
import { SerialPhy } from "../serial/serial-phy.js";
import type { SerialSpec } from "../serial/spec.js";
import { traced } from "./trace.js";

export function serialPort(
  name: string,
  spec: SerialSpec,
  line: Line,
  clock: Clock,
  warn: (message: string) => void,
): Port {
  return portOf(new SerialPhy(spec, line, clock, warn), clock, `serial:${name}`);
}

export function radioPort(name: string, spec: RadioSpec, socket: DatagramSocket, clock: Clock): Port {
  return portOf(openRadio(spec, socket, clock), clock, `radio:${name}`);
}

function portOf(device: Device, clock: Clock, name: string): Port {
  const phy = traced(device, clock, name);
  const seen = phy === device ? device : { ...phy, counters: () => device.counters(), close: () => device.close() };
  return new SharedPort(seen, clock, decodeFrame);
}
