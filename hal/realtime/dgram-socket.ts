import { createSocket, type SocketOptions } from "node:dgram";
import { once } from "node:events";
import { messageOf } from "../../src/errors.js";
import type { DatagramSocket, Endpoint } from "../radio/socket.js";
import { bindError, RECEIVE_BUFFER_BYTES } from "./bind-error.js";

/** Datagrams beyond this many, waiting for a congested interface, are lost. */
const MAX_QUEUED = 256;

/** A UDP socket in Node's event loop. */
export async function openDgramSocket(bind: Endpoint): Promise<DatagramSocket> {
  const family = bind.address.includes(":") ? 6 : 4;
  // Addresses are numeric already. Node's own look-up would put off every datagram to a later tick.
  const lookup: SocketOptions["lookup"] = (address, _, found) => found(null, address, family);
  const socket = createSocket({ type: `udp${family}`, lookup });
  try {
    const listening = once(socket, "listening");
    socket.bind(bind.port, bind.address);
    await listening;
  } catch (error) {
    socket.close();
    throw bindError(bind, (error as NodeJS.ErrnoException).code ?? messageOf(error));
  }
  ignoringFailure(() => socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES));
  socket.on("error", () => {});
  const { address, port } = socket.address();
  return {
    local: { address, port },
    listen: (onDatagram) => {
      socket.removeAllListeners("message");
      socket.on("message", (bytes, from) =>
        onDatagram(new Uint8Array(bytes), { address: from.address, port: from.port }),
      );
    },
    send: (bytes, to) =>
      ignoringFailure(() => {
        if (socket.getSendQueueCount() < MAX_QUEUED) socket.send(bytes, to.port, to.address);
      }),
    close: () => ignoringFailure(() => socket.close()),
  };
}

function ignoringFailure(action: () => void): void {
  try {
    action();
  } catch {
    // The socket is closed, the peer's address cannot be sent to, or the system grants less: none of them is fatal.
  }
}
