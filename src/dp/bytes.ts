/** The byte at `at`, for a decoder that has checked the length. */
export function byteAt(bytes: Uint8Array, at: number): number {
  return bytes[at] ?? 0;
}

/** DP sends the high byte first. */
export function wordAt(bytes: Uint8Array, at: number): number {
  return (byteAt(bytes, at) << 8) | byteAt(bytes, at + 1);
}

export function wordBytes(word: number): [high: number, low: number] {
  return [(word >> 8) & 0xff, word & 0xff];
}

/** Bits count from the lowest of the first byte. */
export function bitAt(bytes: Uint8Array, bit: number): boolean {
  return ((byteAt(bytes, bit >> 3) >> (bit & 7)) & 1) === 1;
}

/** The numbers of the bits that are set. */
export function setBits(bytes: Uint8Array): number[] {
  return Array.from({ length: bytes.length * 8 }, (_, bit) => bit).filter((bit) => bitAt(bytes, bit));
}

/** The masks of the flags that are true, joined. */
export function packFlags<Name extends string>(
  masks: Readonly<Record<Name, number>>,
  flags: { readonly [Key in NoInfer<Name>]?: boolean | undefined },
): number {
  return (Object.keys(masks) as Name[]).reduce((byte, name) => (flags[name] ? byte | masks[name] : byte), 0);
}

export function unpackFlags<Name extends string>(
  masks: Readonly<Record<Name, number>>,
  byte: number,
): Record<Name, boolean> {
  const entries = (Object.keys(masks) as Name[]).map((name) => [name, (byte & masks[name]) !== 0]);
  return Object.fromEntries(entries);
}

/** For messages: `1 byte`, `2 input bytes`. */
export function countBytes(count: number, kind = ""): string {
  return `${count} ${kind && `${kind} `}${count === 1 ? "byte" : "bytes"}`;
}
