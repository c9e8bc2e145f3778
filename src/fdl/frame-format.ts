export const SD1 = 0x10;
export const SD2 = 0x68;
export const SD3 = 0xa2;
export const SD4 = 0xdc;
export const SC = 0xe5;
export const END_DELIMITER = 0x16;

export const SD1_LENGTH = 6;
export const SD3_LENGTH = 14;
export const TOKEN_LENGTH = 3;
/** What an SD2 frame has beside the bytes that LE counts. */
export const SD2_OVERHEAD = 6;
/** The standard starts LE at 4, but real devices send 3. */
export const MIN_LE = 3;
export const MAX_LE = 249;
export const MAX_FRAME_LENGTH = MAX_LE + SD2_OVERHEAD;
/** Each SAP takes one of these bytes. */
export const MAX_DATA_LENGTH = 246;

export const MAX_ADDRESS = 126;
export const BROADCAST = 127;
export const MAX_SAP = 63;

/** In DA, SA or an extension byte: an extension byte follows. */
export const EXTENSION_BIT = 0x80;
/** In an extension byte: this is a segment address, not a SAP. */
export const SEGMENT_BIT = 0x40;

export const NO_DATA: Uint8Array = new Uint8Array(0);

/** The frame check sequence (FCS) of the bytes from `start` up to `end`. */
export function checksum(bytes: Uint8Array, start: number, end: number): number {
  let sum = 0;
  let i = start;
  // Parsing a capture spends most of its time here, and four bytes a turn is markedly faster than one.
  for (; i + 4 <= end; i += 4) {
    sum += (bytes[i] as number) + (bytes[i + 1] as number) + (bytes[i + 2] as number) + (bytes[i + 3] as number);
  }
  for (; i < end; i++) sum += bytes[i] as number;
  return sum & 0xff;
}
