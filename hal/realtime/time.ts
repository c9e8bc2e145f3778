/** The system's monotonic time in microseconds. It is the same in every thread. */
export function monotonicUs(): number {
  const time = process.hrtime();
  return time[0] * 1e6 + time[1] / 1e3;
}

const NEVER_NOTIFIED = new Int32Array(new SharedArrayBuffer(4));

/** Blocks this thread. Unlike a timer of Node's, it can last less than a millisecond. */
export function nap(us: number): void {
  Atomics.wait(NEVER_NOTIFIED, 0, 0, us / 1000);
}
