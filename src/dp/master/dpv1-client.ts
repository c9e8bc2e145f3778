import { ProfibusError } from "../../errors.js";
import type { Clock } from "../../phl/clock.js";
import { toHex } from "../../text/hex.js";
import { type Alarm, specifierByte } from "../alarm.js";
import { type Dpv1Pdu, decodeDpv1, describeDpv1, encodeDpv1 } from "../dpv1.js";
import { CALL_INDEX, decodeIdentification, type Identification, IM0_CALL, IM0_LENGTH } from "../identification.js";
import { Sap } from "../sap.js";
import type { Errand, Request } from "./errands.js";
import { accepted, insist } from "./services.js";

/** Whom to ask, and over which kind of connection. */
export interface Dpv1Target {
  readonly address: number;
  readonly class: 1 | 2;
}

/** The way to a slave's DP-V1 SAP. */
interface Channel extends Request {
  /** A request was left without its response, which may still be waiting there. */
  unfinished: boolean;
  usedAtUs: number;
}

const SHORTEST_CONNECTION_TIMEOUT_US = 4_000_000;
/** Abort, by the user and with no further reason. */
const USER_ABORT = 0x20;
const HINTS = {
  [Sap.class1]: "class 1 needs a slave that this master runs with dpv1, and that is in data exchange",
  [Sap.class2Master]: "it offers no class 2 connections, or none is free",
} as const;

function hintFor({ ssap }: Request): string {
  return HINTS[ssap === Sap.class1 ? Sap.class1 : Sap.class2Master];
}

function invalid(to: number, bytes: Uint8Array): ProfibusError {
  return new ProfibusError(
    "invalid-reply",
    `slave ${to} sent a DP-V1 response that does not fit: ${toHex(bytes, " ")}`,
  );
}

/** Without a message it is a poll. */
function requestOn({ to, dsap, ssap }: Channel, pdu?: Dpv1Pdu): Request {
  return { to, dsap, ssap, data: pdu && encodeDpv1(pdu) };
}

function* ask(channel: Channel, pdu?: Dpv1Pdu): Errand<Uint8Array> {
  return accepted(yield requestOn(channel, pdu), channel, hintFor(channel));
}

/** The master's side of DP-V1. A class 2 connection opens when it is needed, and closes when it has lain unused. */
export class Dpv1Client {
  readonly #class1 = new Map<number, Channel>();
  readonly #class2 = new Map<number, Channel>();
  readonly #connectionTimeoutUs: number;

  constructor(
    private readonly clock: Clock,
    slowCycleUs: number,
  ) {
    this.#connectionTimeoutUs = Math.max(SHORTEST_CONNECTION_TIMEOUT_US, 4 * slowCycleUs);
  }

  /** The slaves whose connection is to be closed: all, or those unused for half of their timeout. */
  closable(all: boolean): number[] {
    return [...this.#class2.values()].filter((channel) => all || this.#lapsed(channel)).map(({ to }) => to);
  }

  *close(address: number): Errand<void> {
    const channel = this.#class2.get(address);
    if (channel === undefined) return;
    this.#class2.delete(address);
    // Whatever comes of it, the slave's own timeout ends the connection.
    yield requestOn(channel, { kind: "abort", reason: USER_ABORT });
  }

  *read(target: Dpv1Target, slot: number, index: number, length: number): Errand<Uint8Array> {
    const response = yield* this.#transact(target, { kind: "read", slot, index, length });
    if (response.kind === "record" && response.slot === slot && response.index === index) return response.data;
    throw invalid(target.address, encodeDpv1(response));
  }

  *write(target: Dpv1Target, slot: number, index: number, data: Uint8Array): Errand<void> {
    const response = yield* this.#transact(target, { kind: "write", slot, index, data });
    if (response.kind === "written" && response.slot === slot && response.index === index) return;
    throw invalid(target.address, encodeDpv1(response));
  }

  *identify(target: Dpv1Target, slot: number): Errand<Identification> {
    yield* this.write(target, slot, CALL_INDEX, IM0_CALL);
    const record = yield* this.read(target, slot, CALL_INDEX, IM0_LENGTH);
    const identification = decodeIdentification(record);
    if (identification === undefined) throw invalid(target.address, record);
    return identification;
  }

  *acknowledge(address: number, alarm: Alarm): Errand<void> {
    const { slot, code } = alarm;
    yield* this.#transact({ address, class: 1 }, { kind: "acknowledge", slot, code, specifier: specifierByte(alarm) });
  }

  #lapsed(channel: Channel): boolean {
    return this.clock.now() - channel.usedAtUs > this.#connectionTimeoutUs / 2;
  }

  *#transact(target: Dpv1Target, request: Dpv1Pdu): Errand<Dpv1Pdu> {
    const earlier = this.#class2.get(target.address);
    const channel = yield* target.class === 1 ? this.#openClass1(target.address) : this.#openClass2(target.address);
    channel.unfinished = true;
    const result = yield requestOn(channel, request);
    if (result.status === "sap-inactive" && channel === earlier) {
      // The slave has restarted since this connection was opened, and has executed nothing.
      this.#class2.delete(target.address);
      return yield* this.#transact(target, request);
    }
    const response = yield* this.#awaitResponse(channel, request, accepted(result, channel, hintFor(channel)));
    channel.unfinished = false;
    if (response.kind !== "error") return response;
    const { code1, code2 } = response;
    const what = request.kind === "write" ? `write slot ${request.slot} index ${request.index}` : describeDpv1(request);
    const message = `slave ${target.address} refused to ${what}: ${describeDpv1(response)}`;
    throw new ProfibusError("refused", message, { code1, code2 });
  }

  /** A slave acknowledges a request, and hands over the response when it is polled with an empty one. */
  *#awaitResponse(channel: Channel, request: Dpv1Pdu, firstReply: Uint8Array): Errand<Dpv1Pdu> {
    for (let reply = firstReply; ; ) {
      channel.usedAtUs = this.clock.now();
      const response = decodeDpv1(reply, "response");
      // A slave that needs long asks whether we are still there.
      if (reply.length === 0 || response?.kind === "idle") reply = yield* ask(channel, response);
      else if (response === undefined) throw invalid(channel.to, reply);
      else if (response.kind !== "abort") return response;
      else
        throw new ProfibusError("refused", `slave ${channel.to} closed the connection at "${request.kind}": try again`);
    }
  }

  *#openClass1(to: number): Errand<Channel> {
    const channel = this.#class1.get(to) ?? { to, dsap: Sap.class1, ssap: Sap.class1, unfinished: false, usedAtUs: 0 };
    this.#class1.set(to, channel);
    // Whatever this poll brings is dropped. A proxy that has lost the response stays silent until the next request.
    if (channel.unfinished) yield requestOn(channel);
    return channel;
  }

  *#openClass2(to: number): Errand<Channel> {
    const open = this.#class2.get(to);
    if (open !== undefined && !open.unfinished && !this.#lapsed(open)) return open;
    yield* this.close(to);
    const initiate: Dpv1Pdu = { kind: "initiate", timeoutUs: this.#connectionTimeoutUs };
    const request = { to, dsap: Sap.class2Manager, ssap: Sap.class2Master, data: encodeDpv1(initiate) };
    const reply = accepted(yield* insist(request), request, hintFor(request));
    if (reply.length === 0) throw new ProfibusError("refused", `slave ${to} gave no connection: ${hintFor(request)}`);
    const resource = decodeDpv1(reply, "response");
    if (resource?.kind !== "resource" || resource.sap >= Sap.class2Manager) throw invalid(to, reply);
    const channel = { to, dsap: resource.sap, ssap: Sap.class2Master, unfinished: true, usedAtUs: this.clock.now() };
    this.#class2.set(to, channel);
    const response = yield* this.#awaitResponse(channel, initiate, yield* ask(channel));
    if (response.kind === "error") {
      throw new ProfibusError("refused", `slave ${to} refused a class 2 connection: ${describeDpv1(response)}`);
    }
    if (response.kind !== "initiated") throw invalid(to, encodeDpv1(response));
    return channel;
  }
}
