import { closeSync, openSync, readSync } from "node:fs";
import { fileError, messageOf, ProfibusError } from "../src/errors.js";

const CAUSES: Record<string, string> = {
  ENOENT: "no such file or folder; check the path",
  ENOTDIR: "no such file or folder; check the path",
  EISDIR: "this is a folder; name a file",
  EACCES: "permission denied; check the file's owner and mode",
  ENOSPC: "the disk is full; free some space or name another place",
};

/** Turns a failure of the file system into one line that names the file and the cause. */
export function fileSystemError(path: string, error: unknown): ProfibusError {
  if (error instanceof ProfibusError) return error;
  return fileError(path, undefined, CAUSES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error));
}

/** Reads a whole file, and refuses one over `maxBytes` without reading the rest. Pipes and devices have no size to ask. */
export function readBounded(path: string, maxBytes: number): Uint8Array {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    const buffer = Buffer.allocUnsafe(maxBytes + 1);
    let length = 0;
    for (let count = 1; count > 0 && length <= maxBytes; length += count) {
      count = readSync(descriptor, buffer, length, buffer.length - length, null);
    }
    if (length <= maxBytes) return new Uint8Array(buffer.subarray(0, length));
    const limit = maxBytes >= 1e6 ? `${Math.floor(maxBytes / 1e6)} MB` : `${maxBytes} bytes`;
    throw new ProfibusError("limit-exceeded", `${path}: larger than the limit of ${limit}; is it the right file?`);
  } catch (error) {
    throw fileSystemError(path, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
