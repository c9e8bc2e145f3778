import { ProfibusError } from "../../src/errors.js";
import type { Endpoint } from "../radio/socket.js";

/** Room for bursts while the receiver is held up. The system may grant less. */
export const RECEIVE_BUFFER_BYTES = 1 << 20;

/** Why a UDP socket could not be bound, from the system's name for the error. */
export function bindError({ address, port }: Endpoint, code: string): ProfibusError {
  const place = `UDP ${address.includes(":") ? `[${address}]` : address}:${port}`;
  switch (code) {
    case "EADDRINUSE":
      return new ProfibusError("port-busy", `${place} is in use: stop the other program, or choose another port`);
    case "EACCES":
    case "EPERM":
      return new ProfibusError("port-denied", `no permission to listen on ${place}: choose a port from 1024 up`);
    case "EADDRNOTAVAIL":
      return new ProfibusError("port-missing", `cannot listen on ${place}: use an address of this computer`);
    default:
      return new ProfibusError("port-unsupported", `cannot open ${place} (${code}): check the network settings`);
  }
}
