import type { Adapter } from "../serial/adapter.js";
import type { OpenDevice } from "../serial/open-device.js";
import { type SerialOptions, serialSpec } from "../serial/spec.js";
import { type HostPath, openHost } from "./open-host.js";
import type { RawRecord } from "./raw-tap.js";

export interface RawPortOptions extends SerialOptions {
  readonly path: string;
  readonly baud: number;
  readonly portable?: boolean | undefined;
}

/** Times are those of the reads, on the monotonic clock. */
export interface RawListener {
  onBytes(bytes: Uint8Array, timeUs: number): void;
  /** A character with bad parity or a bad stop bit. */
  onDamaged(byte: number, timeUs: number): void;
  onSilence(timeUs: number): void;
  onLink(up: boolean, cause: string): void;
  onWarning(message: string): void;
}

/** A serial port that only listens. */
export interface RawPort {
  readonly pseudoTerminal: boolean;
  readonly path: HostPath;
  /** The port as it was first opened. */
  readonly device: Pick<OpenDevice, "facts" | "actualBaud">;
  /** Resolves after `close`, and rejects if the port ends in any other way. */
  readonly closed: Promise<void>;
  /** Bytes that were read at the old rate may still follow: they have earlier times. */
  setBaud(baud: number): Promise<void>;
  close(): Promise<void>;
}

/** Opens a serial port for its bytes and their times. It has no way to transmit. */
export async function openRawPort(options: RawPortOptions, listener: RawListener): Promise<RawPort> {
  let lastUs = 0;
  const take = (record: RawRecord): void => {
    if ("timeUs" in record) lastUs = record.timeUs;
    if (record.kind === "bytes") listener.onBytes(record.bytes, lastUs);
    else if (record.kind === "damaged") listener.onDamaged(record.byte, lastUs);
    else if (record.kind === "silence") listener.onSilence(lastUs);
    else if (record.kind === "link") listener.onLink(record.up, record.cause);
    else {
      listener.onWarning(`${record.lostBytes} bytes were lost because the output was not taken in time`);
      listener.onSilence(lastUs);
    }
  };
  const { client, path, adapters } = await openHost({
    ports: { raw: serialSpec(options.path, options.baud, options) },
    portable: options.portable,
    onRaw: (records) => records.forEach(take),
  });
  client.onWarning = (message) => listener.onWarning(message);
  const adapter = adapters.raw as Adapter;
  return {
    pseudoTerminal: adapter.device.facts.pseudoTerminal,
    path,
    device: adapter.device,
    closed: client.ended,
    setBaud: (baud) => adapter.setBaud(baud),
    close: () => client.close(),
  };
}
