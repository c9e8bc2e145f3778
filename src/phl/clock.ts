/** A reusable one-shot timer. */
export interface Timer {
  /** Sets or moves the expiry. It never fires early, and never from inside this call, even for a time in the past. */
  at(timeUs: number): void;
  cancel(): void;
}

/**
 * Monotonic time in microseconds, with fractions. A real clock delivers the input that is already waiting before it
 * fires a timer, so that a stalled process does not take an answered request for an unanswered one.
 */
export interface Clock {
  now(): number;
  timer(onExpiry: () => void): Timer;
}
