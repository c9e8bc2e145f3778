import type { CaptureListener } from "./capture-reader.js";

export type SourceEvent =
  | { readonly event: "link"; readonly up: boolean; readonly cause: string }
  /** `baud` is missing on a pseudo-terminal on which any rate works. */
  | { readonly event: "baud"; readonly baud: number | undefined }
  | { readonly event: "searching"; readonly message: string }
  | { readonly event: "warning"; readonly message: string };

/** Times are microseconds since 1970. */
export interface SourceListener extends CaptureListener {
  onEvent(event: SourceEvent): void;
}

/** A bus that is being listened to. */
export interface LiveSource {
  /** Rejects if the source fails. */
  readonly closed: Promise<void>;
  close(): Promise<void>;
}

/** What to add to the time of a monotonic clock, which now reads `nowUs`, to get the time since 1970. */
export function epochOffsetUs(nowUs: number): number {
  return Math.round((performance.timeOrigin + performance.now()) * 1000 - nowUs);
}
