/** A numeric IPv4 or IPv6 address and a port. Names are resolved before the stations start. */
export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

/** A bound UDP socket, as the bus thread and the event loop each provide it. */
export interface DatagramSocket {
  readonly local: Endpoint;
  /** Sets the one receiver, which may keep `bytes`. */
  listen(onDatagram: (bytes: Uint8Array, from: Endpoint) => void): void;
  /** Never blocks and never throws: a datagram that cannot leave is lost, like any other. */
  send(bytes: Uint8Array, to: Endpoint): void;
  close(): void;
}
