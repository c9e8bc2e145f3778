import { sameBytes } from "../../src/text/hex.js";
import type { DatagramSocket, Endpoint } from "../radio/socket.js";
import { bindError, RECEIVE_BUFFER_BYTES } from "./bind-error.js";
import { type Libc, NONBLOCKING_PRIVATE } from "./libc.js";
import type { PollLoop, Watch } from "./poll-loop.js";

const AF_INET = 2;
const AF_INET6 = 10;
const SOCK_DGRAM = 2;
const SOL_SOCKET = 1;
const SO_RCVBUF = 8;
/** The size of `struct sockaddr_in6`, which also holds a `sockaddr_in`. */
const ADDRESS_BYTES = 28;
const SCOPE_AT = 24;
/** Longer datagrams are cut to this, which is still too long to be taken for one of ours. */
const DATAGRAM_BYTES = 2048;
/** A flood gets this many reads, and then the serial ports and the timers have their turn. */
const READS_PER_TURN = 16;
const MAX_KNOWN_PEERS = 1024;

function encodeAddress(libc: Libc, { address, port }: Endpoint): Buffer {
  const encoded = Buffer.from(new ArrayBuffer(ADDRESS_BYTES));
  const [host = "", scope] = address.split("%");
  const family = host.includes(":") ? AF_INET6 : AF_INET;
  encoded.writeUInt16BE(port & 0xffff, 2);
  if (scope !== undefined) encoded.writeUInt32LE(Number(scope) >>> 0 || libc.if_nametoindex(scope), SCOPE_AT);
  // An address that does not parse keeps no family, so the kernel refuses it.
  const parsed = libc.inet_pton(family, host, encoded.subarray(family === AF_INET ? 4 : 8)) === 1;
  encoded.writeUInt16LE(parsed ? family : 0xffff);
  return encoded;
}

function decodeAddress(libc: Libc, encoded: Buffer): Endpoint {
  const port = encoded.readUInt16BE(2);
  if (encoded[0] === AF_INET) return { address: encoded.subarray(4, 8).join("."), port };
  const host = libc.inet_ntop(AF_INET6, encoded.subarray(8), new Uint8Array(64), 64);
  const scope = encoded.readUInt32LE(SCOPE_AT);
  return { address: scope === 0 ? host : `${host}%${scope}`, port };
}

/** A bound UDP socket, as plain data. */
export interface BoundSocket {
  readonly descriptor: number;
  readonly local: Endpoint;
}

/** Binds a socket for the bus thread. The caller closes it when that thread has ended. */
export function bindSocket(libc: Libc, bind: Endpoint): BoundSocket {
  const address = encodeAddress(libc, bind);
  const descriptor = libc.socket(bind.address.includes(":") ? AF_INET6 : AF_INET, SOCK_DGRAM | NONBLOCKING_PRIVATE, 0);
  if (descriptor < 0 || libc.bind(descriptor, address, ADDRESS_BYTES) !== 0) {
    const code = libc.errorName();
    if (descriptor >= 0) libc.close(descriptor);
    throw bindError(bind, code);
  }
  libc.setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, Int32Array.of(RECEIVE_BUFFER_BYTES), 4);
  libc.getsockname(descriptor, address, Uint32Array.of(ADDRESS_BYTES));
  return { descriptor, local: decodeAddress(libc, address) };
}

/** A UDP socket in the bus thread's loop. */
export class DescriptorSocket implements DatagramSocket {
  readonly local: Endpoint;
  #descriptor: number;
  #onDatagram: ((bytes: Uint8Array, from: Endpoint) => void) | undefined;
  readonly #watch: Watch;
  readonly #buffer = new Uint8Array(DATAGRAM_BYTES);
  readonly #from = Buffer.from(new ArrayBuffer(ADDRESS_BYTES));
  readonly #fromLength = new Uint32Array(new ArrayBuffer(4));
  /** Most datagrams come from where the last one did. */
  readonly #lastFrom = Buffer.alloc(ADDRESS_BYTES);
  #lastSender: Endpoint;
  readonly #peers = new Map<Endpoint, Buffer>();

  constructor(
    { descriptor, local }: BoundSocket,
    private readonly libc: Libc,
    loop: PollLoop,
  ) {
    this.local = this.#lastSender = local;
    this.#descriptor = descriptor;
    this.#watch = loop.watch(() => this.#read());
    this.#watch.set(descriptor);
  }

  listen(onDatagram: (bytes: Uint8Array, from: Endpoint) => void): void {
    this.#onDatagram = onDatagram;
  }

  send(bytes: Uint8Array, to: Endpoint): void {
    if (this.#descriptor < 0 || bytes.length > DATAGRAM_BYTES) return;
    let address = this.#peers.get(to);
    if (address === undefined) {
      if (this.#peers.size === MAX_KNOWN_PEERS) this.#peers.clear();
      address = encodeAddress(this.libc, to);
      this.#peers.set(to, address);
    }
    this.#buffer.set(bytes);
    this.libc.sendto(this.#descriptor, this.#buffer, bytes.length, 0, address, ADDRESS_BYTES);
  }

  close(): void {
    this.#descriptor = -1;
    this.#watch.set(-1);
  }

  #read(): void {
    for (let reads = 0; reads < READS_PER_TURN && this.#descriptor >= 0; reads++) {
      this.#fromLength[0] = ADDRESS_BYTES;
      const count = this.libc.recvfrom(this.#descriptor, this.#buffer, DATAGRAM_BYTES, 0, this.#from, this.#fromLength);
      if (count < 0) return;
      if (!sameBytes(this.#from, this.#lastFrom)) {
        this.#lastFrom.set(this.#from);
        this.#lastSender = decodeAddress(this.libc, this.#from);
      }
      this.#onDatagram?.(this.#buffer.slice(0, count), this.#lastSender);
    }
  }
}
