/** Stable codes. Scripts may depend on them; the messages may change. */
export type ErrorCode =
  // The call or the file is wrong.
  | "invalid-argument"
  | "invalid-parameters"
  | "invalid-file"
  | "limit-exceeded"
  // The port cannot be used.
  | "port-missing"
  | "port-denied"
  | "port-busy"
  | "port-unsupported"
  // The bus or a station says no.
  | "link-down"
  | "offline"
  | "duplicate-address"
  | "queue-full"
  | "timeout"
  | "no-reply"
  | "refused"
  | "invalid-reply"
  | "closed"
  // A fault of this library.
  | "internal";

/** Facts that a program may want beside the message. They cross threads, so they are plain values. */
export type ErrorDetails = Readonly<Record<string, string | number | boolean>>;

/** Every error that this package raises on purpose. The message is one line: the cause, then the remedy. */
export class ProfibusError extends Error {
  override readonly name = "ProfibusError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly details: ErrorDetails = {},
  ) {
    super(message);
  }
}

/** An error in a user's file, as `file:line: message`. */
export function fileError(file: string, line: number | undefined, message: string): ProfibusError {
  return line === undefined
    ? new ProfibusError("invalid-file", `${file}: ${message}`, { file })
    : new ProfibusError("invalid-file", `${file}:${line}: ${message}`, { file, line });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Returns `value` if it is a whole number from `min` to `max`, and refuses it by name otherwise. */
export function checkInteger(
  name: string,
  value: number,
  min: number,
  max: number,
  code: ErrorCode = "invalid-argument",
): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new ProfibusError(code, `${name} must be a whole number from ${min} to ${max}, not ${value}`);
}
