/** Bits of a UART character: start, eight data bits with the lowest first, even parity, stop. */
export const CHARACTER_BITS = 11;

const STOP_BIT = 1 << 10;

function parityOf(byte: number): number {
  const nibble = (byte ^ (byte >> 4)) & 0x0f;
  return (0x6996 >> nibble) & 1;
}

/** The character for a byte. Bit 0 of the result is the first on the wire. */
export function encodeCharacter(byte: number): number {
  return (byte << 1) | (parityOf(byte) << 9) | STOP_BIT;
}

/** The data bits of a character, whether or not it is sound. */
export function characterByte(character: number): number {
  return (character >> 1) & 0xff;
}

/** What a UART would object to in this character, if anything. */
export function characterFault(character: number): "framing" | "parity" | undefined {
  if ((character & 1) !== 0 || (character & STOP_BIT) === 0) return "framing";
  return ((character >> 9) & 1) === parityOf(characterByte(character)) ? undefined : "parity";
}
