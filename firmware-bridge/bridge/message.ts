import { decodeFrame } from "../../src/fdl/decode.js";
import { BROADCAST, MAX_ADDRESS, MAX_DATA_LENGTH, NO_DATA } from "../../src/fdl/frame-format.js";
import { isDataFrame, isRequest, serviceOf } from "../../src/fdl/function-code.js";
import type { Reply } from "../../src/fdl/master/reply.js";
import type { DataFrame } from "../../src/phl/received.js";
import { readNumber, writeNumber } from "./numbers.js";

/** Where a bridge master takes inter-domain frames. */
export const INTER_DOMAIN_SAP = 32;

interface Header {
  /** The first bridge's master in the initiator's ring. Replies are routed to it, since E5 has no address. */
  readonly origin: number;
  /** The first bridge's number for the transaction (TI). */
  readonly transaction: number;
  /** What is left of the abort time. In a reply, what was left when the request was sent to the responder. */
  readonly lifetimeUs: number;
}

/** An SRD or SDA, which opens a transaction, or an SDN, which does not. */
export type RequestMessage = Header & { readonly kind: "request"; readonly frame: DataFrame };
/** Without a frame, the responder did not answer. */
export type ReplyMessage = Header & { readonly kind: "reply"; readonly frame: Reply | undefined };
export type Message = RequestMessage | ReplyMessage;

const Kind = { hello: 0x01, request: 0x02, reply: 0x03, rest: 0x04, bundle: 0x05 } as const;
/** In the kind: the message goes on in the next frame. */
const MORE = 0x80;
/** The kind and the frame's number. */
const LINK_HEADER = 5;
const HEADER = LINK_HEADER + 8;
/** The destination SAP takes one byte. */
const FRAME_ROOM = MAX_DATA_LENGTH - 1;
const LIFETIME_UNIT_US = 10;
const MAX_LIFETIME_UNITS = 0xff_ffff;

export const HELLO: Uint8Array = Uint8Array.of(Kind.hello);

/** The reply to a hello: the number that the next frame must have. */
function encodeWelcome(number: number): Uint8Array {
  const bytes = new Uint8Array(4);
  writeNumber(bytes, 0, 4, number);
  return bytes;
}

export function decodeWelcome(data: Uint8Array): number | undefined {
  return data.length === 4 ? readNumber(data, 0, 4) : undefined;
}

/** A frame of full length does not fit into another, so it takes two. */
export function partsOf(message: Message): number {
  return HEADER + (message.frame?.length ?? 0) > FRAME_ROOM ? 2 : 1;
}

/** The data of one inter-domain frame. */
export function encodePart(message: Message, part: number, number: number, lifetimeUs: number): Uint8Array {
  const carried = message.frame?.bytes ?? NO_DATA;
  const cut = FRAME_ROOM - HEADER;
  const body = part > 0 ? carried.subarray(cut) : carried.length > cut ? carried.subarray(0, cut) : carried;
  const bytes = new Uint8Array((part > 0 ? LINK_HEADER : HEADER) + body.length);
  bytes[0] = part > 0 ? Kind.rest : Kind[message.kind] | (partsOf(message) > 1 ? MORE : 0);
  writeNumber(bytes, 1, 4, number);
  if (part === 0) {
    writeNumber(bytes, 5, 3, Math.min(MAX_LIFETIME_UNITS, Math.max(0, Math.floor(lifetimeUs / LIFETIME_UNIT_US))));
    bytes[8] = message.origin;
    writeNumber(bytes, 9, 4, message.transaction);
  }
  bytes.set(body, bytes.length - body.length);
  return bytes;
}

/** In a bundle a message has a length byte in place of the frame's number. */
const BUNDLED_HEADER = HEADER - 3;

export function fitsBundle(messages: readonly Message[]): boolean {
  return messages.reduce((sum, { frame }) => sum + BUNDLED_HEADER + (frame?.length ?? 0), LINK_HEADER) <= FRAME_ROOM;
}

/** The data of one inter-domain frame with several messages. */
export function encodeBundle(messages: readonly Message[], number: number): Uint8Array {
  const bundled = messages.flatMap((message) => {
    const alone = encodePart(message, 0, number, message.lifetimeUs);
    return [Kind[message.kind], alone.length - LINK_HEADER, ...alone.subarray(LINK_HEADER)];
  });
  return Uint8Array.of(Kind.bundle, ...encodeWelcome(number), ...bundled);
}

/** Whether bridges pass this request on. Tokens and FDL status stay in their ring. */
export function canCross(request: DataFrame): boolean {
  const service = serviceOf(request);
  if (service === undefined || service === "status" || request.segmented || request.da === request.sa) return false;
  return request.da !== BROADCAST || service === "sdn";
}

/** `body` is all that follows the kind and the number. */
function decodeMessage(kind: number, body: Uint8Array): Message | undefined {
  const fields = HEADER - LINK_HEADER;
  if (body.length < fields) return undefined;
  const lifetimeUs = readNumber(body, 0, 3) * LIFETIME_UNIT_US;
  const origin = readNumber(body, 3, 1);
  const transaction = readNumber(body, 4, 4);
  const frame = body.length === fields ? undefined : decodeFrame(body.slice(fields));
  if (origin > MAX_ADDRESS || typeof frame === "string" || frame?.type === "SD4") return undefined;
  if (frame === undefined || !isDataFrame(frame) || !isRequest(frame)) {
    return kind === Kind.reply ? { kind: "reply", origin, transaction, lifetimeUs, frame } : undefined;
  }
  return kind === Kind.request && canCross(frame)
    ? { kind: "request", origin, transaction, lifetimeUs, frame }
    : undefined;
}

function decodeBundle(data: Uint8Array): Message[] | undefined {
  const messages: Message[] = [];
  for (let at = LINK_HEADER; at < data.length; ) {
    const end = at + 2 + readNumber(data, at + 1, 1);
    const message = end <= data.length ? decodeMessage(readNumber(data, at, 1), data.subarray(at + 2, end)) : undefined;
    if (message === undefined) return undefined;
    messages.push(message);
    at = end;
  }
  return messages;
}

export type Reading =
  | { readonly type: "welcome"; readonly data: Uint8Array }
  /** None, after the first of a message's two frames. */
  | { readonly type: "messages"; readonly messages: readonly Message[] }
  | { readonly type: "duplicate" | "refused" };

/**
 * Reads one neighbour's frames, and takes each at most once. The receiver draws the number that counting starts at,
 * so a frame that was numbered before either bridge restarted is refused.
 */
export class MessageReader {
  #expected: number | undefined;
  #lastTaken: number | undefined;
  #firstPart: Uint8Array | undefined;

  constructor(private readonly drawNumber: () => number) {}

  read(data: Uint8Array): Reading {
    if (data.length === 1 && data[0] === Kind.hello) {
      this.#expected = this.drawNumber();
      this.#lastTaken = this.#firstPart = undefined;
      return { type: "welcome", data: encodeWelcome(this.#expected) };
    }
    if (data.length <= LINK_HEADER) return { type: "refused" };
    const number = readNumber(data, 1, 4);
    if (number === this.#lastTaken) return { type: "duplicate" };
    if (number !== this.#expected) return { type: "refused" };
    const messages = this.#assemble(data);
    if (messages === undefined) return { type: "refused" };
    this.#lastTaken = number;
    this.#expected = (number + 1) >>> 0;
    return { type: "messages", messages };
  }

  #assemble(data: Uint8Array): Message[] | undefined {
    const first = this.#firstPart;
    this.#firstPart = undefined;
    const kind = readNumber(data, 0, 1);
    if (kind === Kind.bundle) return decodeBundle(data);
    if (kind & MORE) {
      if (data.length !== FRAME_ROOM) return undefined;
      this.#firstPart = data;
      return [];
    }
    const whole = kind === Kind.rest && first ? Uint8Array.of(...first, ...data.subarray(LINK_HEADER)) : data;
    // A copy is cheaper than a view, for which V8 moves a short array off its heap.
    const message = decodeMessage(readNumber(whole, 0, 1) & ~MORE, whole.slice(LINK_HEADER));
    return message && [message];
  }
}
