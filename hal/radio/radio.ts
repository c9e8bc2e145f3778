import type { Clock } from "../../src/phl/clock.js";
import type { Device } from "../../src/phl/shared-port.js";
import { BaseStation } from "./base-station.js";
import { CellStation } from "./cell-station.js";
import type { DatagramSocket } from "./socket.js";
import type { RadioSpec } from "./spec.js";

/** One end of a radio cell, on a socket that is bound to `spec.bind`. Closing it closes the socket. */
export function openRadio(spec: RadioSpec, socket: DatagramSocket, clock: Clock): Device {
  return spec.base === undefined
    ? new BaseStation(spec, socket, clock)
    : new CellStation(spec.base, spec, socket, clock);
}
