import { type ErrorCode, type ErrorDetails, messageOf, ProfibusError } from "../errors.js";

/** From the application to the host. A message with an `id` gets exactly one `result` or `error`. */
export type ToHost =
  | { readonly kind: "start"; readonly id: number; readonly program: string; readonly config: unknown }
  | {
      readonly kind: "call";
      readonly id: number;
      readonly instance: number;
      readonly method: string;
      readonly argument: unknown;
    }
  | { readonly kind: "plug"; readonly id: number; readonly instance: number; readonly plugged: boolean }
  | { readonly kind: "stop"; readonly id: number; readonly instance: number }
  | { readonly kind: "wait"; readonly id: number; readonly us: number }
  | { readonly kind: "counters"; readonly id: number; readonly port: string | undefined }
  | { readonly kind: "close"; readonly id: number }
  | { readonly kind: "end-wait"; readonly wait: number }
  | { readonly kind: "taken"; readonly instance: number; readonly count: number };

export type ToApplication =
  | { readonly kind: "result"; readonly id: number; readonly value: unknown }
  | { readonly kind: "error"; readonly id: number; readonly error: PlainError }
  | { readonly kind: "event"; readonly instance: number; readonly name: string; readonly event: unknown }
  | { readonly kind: "warning"; readonly message: string };

/** A program may have this many events on their way to an application that is not taking them. */
export const MAX_EVENTS_IN_FLIGHT = 1024;

/** An error as it crosses threads, which lose its class. */
export interface PlainError {
  readonly code: ErrorCode;
  readonly message: string;
  readonly details: ErrorDetails;
}

export function toPlainError(error: unknown): PlainError {
  const { code, message, details } =
    error instanceof ProfibusError ? error : new ProfibusError("internal", messageOf(error));
  return { code, message, details };
}

export function fromPlainError({ code, message, details }: PlainError): ProfibusError {
  return new ProfibusError(code, message, details);
}
