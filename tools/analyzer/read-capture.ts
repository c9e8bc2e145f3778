import { closeSync, createReadStream, existsSync, openSync, readSync, statSync } from "node:fs";
import { fileSystemError } from "../../hal/files.js";
import { fileError } from "../../src/errors.js";
import { type CaptureListener, CaptureReader, type Format } from "./capture-reader.js";

/** Small enough that what one chunk turns into dies young, which keeps the heap small. */
const CHUNK_LENGTH = 1 << 14;

export interface ReadOptions {
  readonly format?: Format | undefined;
  /** Awaited after each chunk, so that a slow consumer holds the reading back. `share` is how much has been read. */
  afterChunk?(share: number | undefined): Promise<void> | void;
  /** Ends the reading early, as if the capture ended there. */
  readonly signal?: AbortSignal;
}

function* fileChunks(path: string): Generator<Uint8Array> {
  const descriptor = openSync(path, "r");
  try {
    const buffer = new Uint8Array(CHUNK_LENGTH);
    for (let count = readSync(descriptor, buffer); count > 0; count = readSync(descriptor, buffer)) {
      yield buffer.subarray(0, count);
    }
  } finally {
    closeSync(descriptor);
  }
}

function open(
  path: string,
  signal?: AbortSignal,
): { chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>; size?: number } {
  const piped = path === "-" || path === "/dev/stdin";
  if (/^(0x)?(10|68|a2|dc|e5)[\da-fx\s,:]*$/i.test(path) && !existsSync(path)) {
    throw fileError(path, undefined, 'no such file; to decode this hex, pipe it in: echo "HEX" | profibus decode');
  }
  const status = piped ? undefined : statSync(path);
  if (status?.isFile()) return { chunks: fileChunks(path), size: status.size };
  // A terminal that is opened like a file echoes, which would put its bytes back on the bus.
  if (status?.isCharacterDevice() && !/^\/dev\/(null|zero|u?random)$/.test(path)) {
    throw fileError(path, undefined, `this is a device, not a capture: use "profibus sniff --port ${path}"`);
  }
  const stream = piped ? process.stdin : createReadStream(path);
  signal?.addEventListener("abort", () => stream.destroy());
  return { chunks: stream };
}

/** Streams a capture from a file, or from standard input for `-`. Gives a warning if it is cut short. */
export async function readCapture(
  path: string,
  listener: CaptureListener,
  { format = "auto", afterChunk, signal }: ReadOptions = {},
): Promise<string | undefined> {
  const name = path === "-" ? "standard input" : path;
  const reader = new CaptureReader(name, format, listener);
  try {
    const { chunks, size } = open(path, signal);
    let length = 0;
    for await (const chunk of chunks) {
      length += chunk.length;
      for (let at = 0; at < chunk.length; at += CHUNK_LENGTH) {
        reader.push(chunk.subarray(at, at + CHUNK_LENGTH));
        await afterChunk?.(size ? length / size : undefined);
      }
      if (signal?.aborted) break;
    }
  } catch (error) {
    if (!signal?.aborted) throw fileSystemError(name, error);
  }
  const warning = reader.end();
  return signal?.aborted ? undefined : warning;
}
