import { checkInteger, ProfibusError } from "../errors.js";
import {
  BROADCAST,
  checksum,
  END_DELIMITER,
  EXTENSION_BIT,
  MAX_ADDRESS,
  MAX_DATA_LENGTH,
  MAX_SAP,
  NO_DATA,
  SC,
  SD1,
  SD2,
  SD3,
  SD4,
} from "./frame-format.js";

export interface FrameFields {
  readonly da: number;
  readonly sa: number;
  readonly fc: number;
  readonly dsap?: number | undefined;
  readonly ssap?: number | undefined;
  readonly data?: Uint8Array | undefined;
  /** Eight bytes go as SD2, not as SD3. */
  readonly variableLength?: boolean | undefined;
}

export const SHORT_ACK: Uint8Array = Uint8Array.of(SC);

export function encodeToken(da: number, sa: number): Uint8Array {
  return Uint8Array.of(SD4, checkInteger("da", da, 0, MAX_ADDRESS), checkInteger("sa", sa, 0, MAX_ADDRESS));
}

/** Checks that SAPs and data fit a frame, and gives the length of its data unit. */
export function dataUnitLength(dsap: number | undefined, ssap: number | undefined, dataLength: number): number {
  if (dsap !== undefined) checkInteger("dsap", dsap, 0, MAX_SAP);
  if (ssap !== undefined) checkInteger("ssap", ssap, 0, MAX_SAP);
  const saps = (dsap === undefined ? 0 : 1) + (ssap === undefined ? 0 : 1);
  if (dataLength + saps <= MAX_DATA_LENGTH) return dataLength + saps;
  const room = `${MAX_DATA_LENGTH - saps}${saps > 0 ? " beside its SAPs" : ""}`;
  throw new ProfibusError("invalid-argument", `${dataLength} data bytes are too many: a frame holds ${room}`);
}

/** Builds the shortest frame for these fields: SD1 without data, SD3 for eight bytes, else SD2. */
export function encodeFrame({ da, sa, fc, dsap, ssap, data = NO_DATA, variableLength }: FrameFields): Uint8Array {
  checkInteger("da", da, 0, BROADCAST);
  checkInteger("sa", sa, 0, MAX_ADDRESS);
  checkInteger("fc", fc, 0, 0xff);
  const unit = dataUnitLength(dsap, ssap, data.length);
  const fixed = unit === 0 || (unit === 8 && !variableLength);
  const head = fixed ? 1 : 4;
  const bytes = new Uint8Array(head + 3 + unit + 2);
  if (fixed) {
    bytes[0] = unit === 0 ? SD1 : SD3;
  } else {
    bytes[0] = bytes[3] = SD2;
    bytes[1] = bytes[2] = unit + 3;
  }
  let at = head;
  bytes[at++] = dsap === undefined ? da : da | EXTENSION_BIT;
  bytes[at++] = ssap === undefined ? sa : sa | EXTENSION_BIT;
  bytes[at++] = fc;
  if (dsap !== undefined) bytes[at++] = dsap;
  if (ssap !== undefined) bytes[at++] = ssap;
  if (data.length > 0) bytes.set(data, at);
  at += data.length;
  bytes[at] = checksum(bytes, head, at);
  bytes[at + 1] = END_DELIMITER;
  return bytes;
}
