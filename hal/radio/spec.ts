import type { BusSettings } from "../../src/fdl/parameters.js";
import { type Medium, rs485 } from "../../src/phl/medium.js";
import type { Endpoint } from "./socket.js";

/** What happens to each datagram that one end sends, to try a bad link on a good one. */
export interface Impairment {
  /** The share of datagrams that are lost, from 0 to 1. */
  readonly loss: number;
  readonly delayUs: number;
  /** Up to this much is added to the delay, evenly distributed. */
  readonly jitterUs: number;
  readonly seed: number;
}

/** One end of a radio cell, checked and resolved. It is plain data, so it can be handed to the bus thread. */
export interface RadioSpec extends Impairment {
  readonly kind: "radio";
  readonly medium: Medium;
  /** Where the socket is to be bound. */
  readonly bind: Endpoint;
  /** The base station to join. Without one, this end is the base station. */
  readonly base: Endpoint | undefined;
  readonly networkId: number;
  readonly channel: number;
  readonly key: Uint8Array | undefined;
  /** How much longer than the quickest recent datagram another may take. */
  readonly maxDelayUs: number;
}

/** What suits a station in a UDP cell: a slot that covers the default `maxDelay` in both directions. */
export const RADIO_SETTINGS: BusSettings = { slot: "100ms", retries: 2 };

/** A cell whose frames and bit times last as long as those of the wire behind it. */
export function radioMedium(baud: number): Medium {
  return { ...rs485(baud), kind: "radio" };
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return address.includes(":") ? `[${address}]:${port}` : `${address}:${port}`;
}
