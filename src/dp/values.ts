import { checkInteger, ProfibusError } from "../errors.js";
import { bitAt, countBytes } from "./bytes.js";

/** Reads process data. Offsets are in bytes, numbers have their high byte first, and bit 0 is the lowest. */
export class Values {
  readonly bytes: Uint8Array;

  /** @internal */
  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  bit(offset: number, bit: number): boolean {
    this.view(offset, 1);
    return bitAt(this.bytes, offset * 8 + checkInteger("the bit", bit, 0, 7));
  }

  uint8(offset: number): number {
    return this.view(offset, 1).getUint8(0);
  }

  int8(offset: number): number {
    return this.view(offset, 1).getInt8(0);
  }

  uint16(offset: number): number {
    return this.view(offset, 2).getUint16(0);
  }

  int16(offset: number): number {
    return this.view(offset, 2).getInt16(0);
  }

  uint32(offset: number): number {
    return this.view(offset, 4).getUint32(0);
  }

  int32(offset: number): number {
    return this.view(offset, 4).getInt32(0);
  }

  float32(offset: number): number {
    return this.view(offset, 4).getFloat32(0);
  }

  float64(offset: number): number {
    return this.view(offset, 8).getFloat64(0);
  }

  /** @internal */
  protected view(offset: number, size: number): DataView {
    const { buffer, byteOffset, length } = this.bytes;
    if (Number.isInteger(offset) && offset >= 0 && offset + size <= length) {
      return new DataView(buffer, byteOffset + offset, size);
    }
    throw new ProfibusError(
      "invalid-argument",
      `a value of ${countBytes(size)} at offset ${offset} lies outside the ${countBytes(length)} of this data`,
    );
  }
}

function fitting(value: number, bits: number, signed: boolean): number {
  const least = signed ? -(2 ** (bits - 1)) : 0;
  return checkInteger(`the value of a${signed ? "n " : " u"}int${bits}`, value, least, least + 2 ** bits - 1);
}

function finite(value: number, rounded = value): number {
  if (typeof value === "number" && Number.isFinite(rounded)) return value;
  throw new ProfibusError("invalid-argument", `${value} is not a finite number that this float can hold`);
}

/** Process data that is being changed. A value that does not fit is refused, never wrapped. */
export class Draft extends Values {
  setBit(offset: number, bit: number, value: boolean): void {
    const mask = 1 << checkInteger("the bit", bit, 0, 7);
    if (typeof value !== "boolean") throw new ProfibusError("invalid-argument", `a bit is true or false, not ${value}`);
    this.setUint8(offset, value ? this.uint8(offset) | mask : this.uint8(offset) & ~mask);
  }

  setUint8(offset: number, value: number): void {
    this.view(offset, 1).setUint8(0, fitting(value, 8, false));
  }

  setInt8(offset: number, value: number): void {
    this.view(offset, 1).setInt8(0, fitting(value, 8, true));
  }

  setUint16(offset: number, value: number): void {
    this.view(offset, 2).setUint16(0, fitting(value, 16, false));
  }

  setInt16(offset: number, value: number): void {
    this.view(offset, 2).setInt16(0, fitting(value, 16, true));
  }

  setUint32(offset: number, value: number): void {
    this.view(offset, 4).setUint32(0, fitting(value, 32, false));
  }

  setInt32(offset: number, value: number): void {
    this.view(offset, 4).setInt32(0, fitting(value, 32, true));
  }

  setFloat32(offset: number, value: number): void {
    this.view(offset, 4).setFloat32(0, finite(value, Math.fround(value)));
  }

  setFloat64(offset: number, value: number): void {
    this.view(offset, 8).setFloat64(0, finite(value));
  }
}

/** What one frame carried, whole, and how old it was when this was taken. */
export class Snapshot extends Values {
  /** The slave is in data exchange, and this data is within its age limit. */
  readonly fresh: boolean;
  /** Infinity before the first data. */
  readonly ageUs: number;
  readonly #refusal: string | undefined;

  /** @internal With a `refusal`, the accessors throw it. */
  constructor(bytes: Uint8Array, fresh: boolean, ageUs: number, refusal?: string) {
    super(bytes);
    this.fresh = fresh;
    this.ageUs = ageUs;
    this.#refusal = refusal;
  }

  /** @internal */
  protected override view(offset: number, size: number): DataView {
    if (this.#refusal !== undefined) throw new ProfibusError("offline", this.#refusal);
    return super.view(offset, size);
  }
}
