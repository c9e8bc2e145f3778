import { randomInt } from "node:crypto";
import { lookup } from "node:dns/promises";
import { BlockList, isIP } from "node:net";
import { checkInteger, fileError, ProfibusError } from "../../src/errors.js";
import type { Medium } from "../../src/phl/medium.js";
import { formatTime, parseTime, type Time } from "../../src/text/units.js";
import { readBounded } from "../files.js";
import type { Endpoint } from "./socket.js";
import { formatEndpoint, type RadioSpec } from "./spec.js";

export interface RadioOptions {
  /** A file with a secret of 16 bytes or more, the same at every end. Datagrams are then authenticated. */
  readonly keyFile?: string | undefined;
  /** Allows an address beyond loopback without a key. */
  readonly insecure?: boolean | undefined;
  /** 0 to 65535, and 1 by default. Datagrams of other networks are dropped. */
  readonly networkId?: number | undefined;
  /** 0 to 255, and 1 by default. Datagrams of other channels are dropped. */
  readonly channel?: number | undefined;
  /** How much longer than the quickest recent datagram another may take; 50 ms by default. */
  readonly maxDelay?: Time | undefined;
  /** Emulation: the share of the datagrams sent that are lost, from 0 to 1. */
  readonly loss?: number | undefined;
  /** Emulation: how long each datagram sent is held. */
  readonly delay?: Time | undefined;
  /** Emulation: up to this much is added to the delay at random. */
  readonly jitter?: Time | undefined;
  /** Makes the emulation draw the same numbers again. */
  readonly seed?: number | undefined;
}

const MIN_KEY_BYTES = 16;
const MAX_KEY_BYTES = 4096;
/** A round trip at these limits still fits within the silence that ends an association. */
const LONGEST_DELAY_US = 1_000_000;
const LONGEST_JITTER_US = 500_000;
const LONGEST_MAX_DELAY_US = 60_000_000;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

const invalid = (message: string): ProfibusError => new ProfibusError("invalid-argument", message);

function isLoopback(address: string): boolean {
  return LOOPBACK.check(address, isIP(address) === 6 ? "ipv6" : "ipv4");
}

/** Whoever can reach an open cell can write to a machine's outputs, so that has to be asked for by name. */
export function checkExposure(endpoint: Endpoint, { keyFile, insecure }: RadioOptions): void {
  if (keyFile !== undefined || insecure === true || isLoopback(endpoint.address)) return;
  const risk = `${formatEndpoint(endpoint)} is beyond loopback, where anybody could send frames to the bus`;
  throw invalid(`${risk}: give every end the same --key-file, or accept that with --insecure`);
}

/** Reads `HOST:PORT` or `[IPV6]:PORT`, with or without `udp://`. Without a host it is loopback. */
export function parseAddress(text: string): { readonly host: string; readonly port: number } {
  const [, bracketed, plain, digits] = /^(?:udp:\/\/)?(?:\[([\w:.]+)\]:|([\w.-]*):)?(\d{1,5})\/?$/i.exec(text) ?? [];
  if (digits === undefined || Number(digits) > 65535) {
    throw invalid(`"${text}" is not an address: write HOST:PORT, as in 127.0.0.1:17350 or [::1]:17350`);
  }
  return { host: bracketed ?? (plain || "127.0.0.1"), port: Number(digits) };
}

/** IPv4 is preferred, so that both ends pick the same address for a name such as `localhost`. */
export async function resolveAddress(text: string): Promise<Endpoint> {
  const { host, port } = parseAddress(text);
  if (isIP(host) !== 0) return { address: host, port };
  const found = await lookup(host, { all: true }).catch(() => []);
  const address = (found.find(({ family }) => family === 4) ?? found[0])?.address;
  if (address === undefined) throw invalid(`the host "${host}" is unknown: check the name, or give its IP address`);
  return { address, port };
}

/** Line ends at the end do not count: editors add and change them. */
function readKey(path: string): Uint8Array {
  const bytes = readBounded(path, MAX_KEY_BYTES);
  const key = bytes.slice(0, bytes.findLastIndex((byte) => byte !== 0x0a && byte !== 0x0d) + 1);
  if (key.length >= MIN_KEY_BYTES) return key;
  const remedy = "make one with `openssl rand -hex 32`";
  throw fileError(path, undefined, `a key needs ${MIN_KEY_BYTES} bytes or more, not ${key.length}: ${remedy}`);
}

function boundedTime(name: string, time: Time, baud: number, longestUs: number): number {
  const us = parseTime(time, baud);
  if (us <= longestUs) return us;
  throw invalid(`${name} must be at most ${formatTime(longestUs)}, not ${time}`);
}

/** Checks the options for one end of a cell, looks its address up and reads its key. It opens no socket. */
export async function resolveRadio(
  role: "listen" | "connect",
  address: string,
  medium: Medium,
  options: RadioOptions = {},
): Promise<RadioSpec> {
  const { keyFile, loss = 0, maxDelay = "50ms", delay = "0ms", jitter = "0ms" } = options;
  if (!(loss >= 0 && loss <= 1)) throw invalid(`loss must be a share from 0 to 1, such as 0.05, not ${loss}`);
  const settings = {
    kind: "radio",
    medium,
    networkId: checkInteger("the network id", options.networkId ?? 1, 0, 0xffff),
    channel: checkInteger("the channel", options.channel ?? 1, 0, 0xff),
    maxDelayUs: boundedTime("the maximum delay", maxDelay, medium.baud, LONGEST_MAX_DELAY_US),
    loss,
    delayUs: boundedTime("the emulated delay", delay, medium.baud, LONGEST_DELAY_US),
    jitterUs: boundedTime("the emulated jitter", jitter, medium.baud, LONGEST_JITTER_US),
    seed: checkInteger("the seed", options.seed ?? randomInt(2 ** 32), 0, Number.MAX_SAFE_INTEGER),
    key: keyFile === undefined ? undefined : readKey(keyFile),
  } as const;
  if (settings.maxDelayUs === 0) throw invalid("a maximum delay of 0 would drop nearly every datagram: try 50ms");
  const endpoint = await resolveAddress(address);
  checkExposure(endpoint, options);
  if (role === "listen") return { ...settings, bind: endpoint, base: undefined };
  if (endpoint.port === 0) throw invalid(`"${address}" has port 0: give the port on which the base station listens`);
  // A station of a cell on loopback must not be reachable from elsewhere either.
  const [loopback, any] = isIP(endpoint.address) === 6 ? ["::1", "::"] : ["127.0.0.1", "0.0.0.0"];
  return { ...settings, bind: { address: isLoopback(endpoint.address) ? loopback : any, port: 0 }, base: endpoint };
}
