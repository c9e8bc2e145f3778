import { bitsToUs } from "../text/units.js";

/** How a medium carries frames: its rate, and the bits that it adds. */
export interface Medium {
  readonly kind: "rs485" | "radio";
  readonly baud: number;
  /** Bits before the first character. */
  readonly headBits: number;
  /** Bits after the last character. */
  readonly tailBits: number;
  readonly charBits: number;
  /** Bits from the start of a frame until a receiver knows its length. */
  readonly lengthKnownBits: number;
}

export function rs485(baud: number): Medium {
  return { kind: "rs485", baud, headBits: 0, tailBits: 0, charBits: 11, lengthKnownBits: 33 };
}

/** How long a frame of `length` characters occupies the medium. */
export function frameDurationUs(medium: Medium, length: number): number {
  return bitsToUs(medium.headBits + length * medium.charBits + medium.tailBits, medium.baud);
}
