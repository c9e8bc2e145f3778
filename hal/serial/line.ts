/** What a serial port reports, byte by byte. */
export interface LineListener {
  /** `bytes` is valid only during the call. */
  onBytes(bytes: Uint8Array): void;
  /** A character had bad parity, or a bad stop bit: the driver does not say which. */
  onDamaged(byte: number): void;
  /** Nothing has come for so long that no adapter can still be holding the rest of a frame. */
  onSilence(): void;
  onLink(up: boolean, cause: string): void;
}

/** A serial port that outlives its adapter being unplugged. The bus thread and the portable path each have one. */
export interface Line {
  /** How long after a write its first bit may reach the wire. */
  readonly startDelayUs: number;
  listen(listener: LineListener): void;
  /** One write, which never blocks and never calls the listener. Says whether the driver took all of it. */
  write(bytes: Uint8Array): boolean;
  close(): void;
}

export const lostCause = (path: string): string => `${path} is gone: check the adapter's plug; trying to reopen it`;
export const backCause = (path: string): string => `${path} is open again`;
