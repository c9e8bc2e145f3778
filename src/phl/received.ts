interface AnyFrame {
  /** The frame exactly as it was on the wire. Listeners share it, so nobody may change it. */
  readonly bytes: Uint8Array;
  readonly length: number;
}

/** A request or a response: a frame with a function code and a checksum. */
export interface DataFrame extends AnyFrame {
  readonly type: "SD1" | "SD2" | "SD3";
  /** Destination address (DA), without the extension bit. */
  readonly da: number;
  /** Source address (SA), without the extension bit. */
  readonly sa: number;
  /** Function code (FC). */
  readonly fc: number;
  /** Destination SAP. No SAP is not SAP 0. */
  readonly dsap: number | undefined;
  readonly ssap: number | undefined;
  /** Whether an address extension names a segment. Stations leave such frames alone; repeaters pass them on. */
  readonly segmented: boolean;
  /** The bytes after the address extensions. Listeners share them, so nobody may change them. */
  readonly data: Uint8Array;
}

export interface TokenFrame extends AnyFrame {
  readonly type: "SD4";
  readonly da: number;
  readonly sa: number;
}

/** The short acknowledgement, E5. */
export interface AckFrame extends AnyFrame {
  readonly type: "SC";
}

/** A frame that passed every check. */
export type Frame = DataFrame | TokenFrame | AckFrame;

/** Why bytes were not taken as a frame. */
export type BrokenReason =
  | "start-delimiter"
  | "length-range"
  | "length-mismatch"
  | "second-delimiter"
  | "checksum"
  | "end-delimiter"
  | "address"
  | "address-extension"
  | "truncated"
  | "trailing-bytes"
  | "parity"
  | "framing"
  | "collision";
