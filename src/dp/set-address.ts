import { byteAt, wordAt, wordBytes } from "./bytes.js";

/** The content of Set_Slave_Add. */
export interface SetAddress {
  readonly address: number;
  readonly ident: number;
  /** The slave is to refuse any later change. */
  readonly lock: boolean;
}

export function encodeSetAddress({ address, ident, lock }: SetAddress): Uint8Array {
  return Uint8Array.of(address, ...wordBytes(ident), lock ? 0xff : 0);
}

export function decodeSetAddress(bytes: Uint8Array): SetAddress | undefined {
  if (bytes.length < 4) return undefined;
  return { address: byteAt(bytes, 0), ident: wordAt(bytes, 1), lock: bytes[3] !== 0 };
}
