import { checkInteger, ProfibusError } from "../../src/errors.js";
import { BROADCAST, MAX_SAP, NO_DATA } from "../../src/fdl/frame-format.js";
import { isDataFrame } from "../../src/fdl/function-code.js";
import { type BytesInput, sameBytes, toBytes, toHex } from "../../src/text/hex.js";
import { checkKeys } from "../../src/text/keys.js";
import type { Seen } from "../analyzer/exchanges.js";
import { hasService, parseService } from "../analyzer/filter.js";

/** Chooses frames. Every key that is given must fit, so `{}` chooses all. */
export interface FrameMatch {
  readonly kind?: "token" | "request" | "reply" | "broken";
  /** E5 names nobody, and counts as coming from the station that was asked. */
  readonly from?: number;
  readonly to?: number;
  /** As for `profibus sniff --service`, such as `data-exchange` or `set-prm`. A reply has that of its request. */
  readonly service?: string;
  readonly dsap?: number;
  /** The whole data, without SAPs. */
  readonly data?: BytesInput;
  /** The whole frame. */
  readonly bytes?: BytesInput;
  /** Whether it repeats the request or token before it. */
  readonly retry?: boolean;
}

/** A checked match, as plain data for the bus thread. */
export interface Pattern extends Omit<FrameMatch, "service" | "data" | "bytes"> {
  readonly services: readonly string[] | undefined;
  readonly data: Uint8Array | undefined;
  readonly bytes: Uint8Array | undefined;
}

const KINDS = ["token", "request", "reply", "broken"];

export function toPattern(match: FrameMatch): Pattern {
  checkKeys("a frame match", match, ["kind", "from", "to", "service", "dsap", "data", "bytes", "retry"]);
  const { service, data, bytes, ...plain } = match;
  if (plain.kind !== undefined && !KINDS.includes(plain.kind)) {
    throw new ProfibusError("invalid-argument", `kind must be one of ${KINDS.join(", ")}, not "${plain.kind}"`);
  }
  if (plain.retry !== undefined && typeof plain.retry !== "boolean") {
    throw new ProfibusError("invalid-argument", `retry must be true or false, not ${JSON.stringify(plain.retry)}`);
  }
  checkInteger("from", plain.from ?? 0, 0, BROADCAST);
  checkInteger("to", plain.to ?? 0, 0, BROADCAST);
  checkInteger("dsap", plain.dsap ?? 0, 0, MAX_SAP);
  return {
    ...plain,
    services: service === undefined ? undefined : parseService(service),
    data: data === undefined ? undefined : toBytes(data),
    bytes: bytes === undefined ? undefined : toBytes(bytes),
  };
}

export const bytesOf = (seen: Seen): Uint8Array => (seen.kind === "broken" ? seen.bytes : seen.frame.bytes);

export const dataOf = (seen: Seen): Uint8Array =>
  seen.kind !== "broken" && isDataFrame(seen.frame) ? seen.frame.data : NO_DATA;

const dsapOf = (seen: Seen): number | undefined =>
  seen.kind !== "broken" && isDataFrame(seen.frame) ? seen.frame.dsap : undefined;

export const isRetry = (seen: Seen): boolean => seen.kind !== "broken" && seen.remark === "retry";

export function fits(seen: Seen, { kind, from, to, services, dsap, data, bytes, retry }: Pattern): boolean {
  return (
    (kind === undefined || kind === seen.kind) &&
    (from === undefined || from === seen.from) &&
    (to === undefined || to === seen.to) &&
    (services === undefined || hasService(seen, services)) &&
    (dsap === undefined || dsap === dsapOf(seen)) &&
    (retry === undefined || retry === isRetry(seen)) &&
    (data === undefined || sameBytes(data, dataOf(seen))) &&
    (bytes === undefined || sameBytes(bytes, bytesOf(seen)))
  );
}

export function describeMatch(match: FrameMatch): string {
  const parts = Object.entries(match)
    .filter(([, value]) => value !== undefined)
    .map(
      ([key, value]) => `${key}: ${key === "data" || key === "bytes" ? toHex(toBytes(value), " ") || "none" : value}`,
    );
  return parts.length === 0 ? "any frame" : `{ ${parts.join(", ")} }`;
}
