import { expect, onTestFinished } from "vitest";
import { VirtualClock } from "../../hal/sim/clock.js";
import { Wire } from "../../hal/sim/wire.js";
import { isDataFrame, isRequest, serviceOf } from "../../src/fdl/function-code.js";
import { SYNC_BITS } from "../../src/fdl/parameters.js";
import { rs485 } from "../../src/phl/medium.js";
import { seededRandom } from "../../src/random.js";
import { toBytes, toHex } from "../../src/text/hex.js";

const MIN_RESPONSE_BITS = 11;
const RESPONSES = { 0: "ok", 1: "ue", 2: "rr", 3: "rs", 8: "dl", 9: "nr", 10: "dh", 12: "rdl", 13: "rdh" };

/** A frame as a short line: `token 1>2`, `srd 1>8 0102`, `srd 1.62>8.60`, `dl 8>1 03`, `ack`, `broken parity`. */
export function lineOf(frame) {
  if (typeof frame === "string") return `broken ${frame}`;
  if (frame.type === "SC") return "ack";
  if (frame.type === "SD4") return `token ${frame.sa}>${frame.da}`;
  const name = (isRequest(frame) ? serviceOf(frame) : RESPONSES[frame.fc & 15]) ?? `fc${frame.fc.toString(16)}`;
  const end = (address, sap) => (sap === undefined ? address : `${address}.${sap}`);
  return `${name} ${end(frame.sa, frame.ssap)}>${end(frame.da, frame.dsap)} ${toHex(frame.data)}`.trimEnd();
}

/**
 * Records a wire. Unless `strict` is false, the test fails at its end if two senders overlapped, a request or token
 * followed fewer than 33 idle bits, or a reply fewer than 11.
 */
export function transcript(wire, { strict = true } = {}) {
  const record = {
    /** `{ line, startUs, endUs, idleBits, received, bytes, dropped }` */
    entries: [],
    violations: [],
    get lines() {
      return record.entries.map((entry) => entry.line);
    },
    /** The lines since the last `take`. */
    take: () => record.entries.splice(0).map((entry) => entry.line),
  };
  let idleFromUs = Number.NEGATIVE_INFINITY;
  wire.observe(({ bytes, startUs, endUs, received, dropped }) => {
    const idleBits = ((startUs - idleFromUs) * wire.medium.baud) / 1e6;
    const line = `${dropped ? "dropped " : ""}${lineOf(received)}`;
    record.entries.push({ line, startUs, endUs, idleBits, received, bytes, dropped });
    if (dropped) return;
    idleFromUs = Math.max(idleFromUs, endUs);
    const initiates = received.type === "SD4" || (received.type && isDataFrame(received) && isRequest(received));
    if (received === "collision") record.violations.push(`${toHex(bytes)} at ${startUs}us overlaps another frame`);
    else if (idleBits + 1e-3 < (initiates ? SYNC_BITS : MIN_RESPONSE_BITS)) {
      record.violations.push(`${line} at ${startUs}us follows only ${idleBits.toFixed(1)} idle bits`);
    }
  });
  if (strict) onTestFinished(() => expect(record.violations.slice(0, 5)).toEqual([]));
  return record;
}

/** A bare Phy for a test to send through, which notes what it is told in `heard`. */
export function probe(port) {
  const tap = port.attach();
  const heard = [];
  tap.listen({
    onActivity: () => heard.push("activity"),
    onFrame: (frame) => heard.push(lineOf(frame)),
    onBroken: (reason) => heard.push(lineOf(reason)),
    onSent: (heardback) => heard.push(`sent ${heardback}`),
    onLink: (up) => heard.push(up ? "link up" : "link down"),
  });
  return { tap, heard, send: (bytes) => tap.send(toBytes(bytes)) };
}

/** A recorded wire in virtual time. Pass `clock` to put several on one. */
export function testWire({ baud = 1_500_000, clock = new VirtualClock(), seed = 1, strict = true, ...options } = {}) {
  const wire = new Wire({ clock, medium: rs485(baud), random: seededRandom(seed), ...options });
  return { clock, wire, log: transcript(wire, { strict }) };
}
