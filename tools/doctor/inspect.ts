import { setTimeout as sleep } from "node:timers/promises";
import { openRawPort, type RawPort } from "../../hal/realtime/open-raw.js";
import { latencyWarning } from "../../hal/serial/open-device.js";
import type { SerialOptions } from "../../hal/serial/spec.js";
import { ProfibusError } from "../../src/errors.js";
import { MAX_FRAME_LENGTH } from "../../src/fdl/frame-format.js";
import { isDataFrame, isRequest } from "../../src/fdl/function-code.js";
import { STANDARD_RATES } from "../../src/fdl/parameters.js";
import { FrameParser } from "../../src/fdl/parser.js";
import { formatRate, formatTime } from "../../src/text/units.js";
import type { Report } from "./check.js";

export interface Inspection {
  /** The standard rates that the driver accepts. */
  readonly rates: readonly number[];
  /** Whether anything at all was heard. */
  readonly busy: boolean;
  /** Mostly noise: transmitting would only add to it. */
  readonly garbled: boolean;
  /** The addresses that were heard as senders. */
  readonly addresses: ReadonlySet<number>;
}

const list = (addresses: Iterable<number>): string => [...addresses].sort((a, b) => a - b).join(", ");

/** Everything that can be found out without transmitting. */
export async function inspect(
  options: SerialOptions & { readonly path: string; readonly baud: number },
  listenUs: number,
  report: Report,
): Promise<Inspection> {
  const heard = { frames: 0, frameBytes: 0, brokenBytes: 0, tokens: 0 };
  const masters = new Set<number>();
  const addresses = new Set<number>();
  const parser = new FrameParser({
    onBroken: (_, bytes) => {
      heard.brokenBytes += bytes.length;
    },
    onFrame: (frame) => {
      // Noise now and then looks like an E5, which has no checksum.
      if (frame.type === "SC") return;
      // What came before the first frame is the end of the one in which the port was opened.
      if (heard.frames++ === 0 && heard.brokenBytes < MAX_FRAME_LENGTH) heard.brokenBytes = 0;
      heard.frameBytes += frame.length;
      addresses.add(frame.sa);
      if (!isDataFrame(frame)) heard.tokens++;
      if (!isDataFrame(frame) || isRequest(frame)) masters.add(frame.sa);
    },
  });
  let listening = true;
  let lost = false;
  const port = await openRawPort(options, {
    onBytes: (bytes) => listening && parser.push(bytes),
    onDamaged: (byte) => listening && parser.pushDamaged(byte, "parity"),
    onSilence: () => parser.silence(),
    onLink: () => {
      lost = true;
    },
    // The checks below say the same.
    onWarning: () => {},
  });
  let rates: number[];
  try {
    reportAdapter(port, options.baud, report);
    await sleep(listenUs / 1000);
    listening = false;
    rates = await acceptedRates(port, options.baud);
  } finally {
    await port.close();
  }
  if (lost) throw new ProfibusError("link-down", `${options.path} was lost: check the adapter's plug`);
  if (heard.frames === 0) parser.end();

  const garbled = heard.brokenBytes > heard.frameBytes;
  const within = `in ${formatTime(listenUs)}`;
  if (garbled) {
    const remedy = 'check the rate ("profibus sniff --baud auto" finds it), A and B, and the termination with its bias';
    report("traffic", "failed", `${heard.brokenBytes} bytes ${within} are no frames: ${remedy}`);
  } else if (heard.frames === 0) {
    report("traffic", "ok", `none ${within}: no other master is sending`);
  } else {
    const noise = heard.brokenBytes > 0 ? `; ${heard.brokenBytes} broken bytes: check termination and shield` : "";
    const ring = heard.tokens === 0 ? "; no token is passed, so no other master can join" : "";
    const who = `masters ${list(masters) || "none"}, all senders ${list(addresses)}`;
    report("traffic", noise || ring ? "warning" : "ok", `${heard.frames} frames ${within}; ${who}${ring}${noise}`);
  }
  return { rates, busy: heard.frames > 0 || garbled, garbled, addresses };
}

function reportAdapter({ device, path }: RawPort, baud: number, report: Report): void {
  const { pseudoTerminal, driver, latencyTimer } = device.facts;
  report("permissions", "ok", "opened and locked");
  report("driver", "ok", `${pseudoTerminal ? "pseudo-terminal" : (driver ?? "not known")}, on the ${path} path`);
  const slow = latencyWarning("the adapter", device.facts);
  if (latencyTimer === undefined) report("latency", "skipped", "this driver has no latency timer");
  else report("latency", slow ? "warning" : "ok", slow ?? `the latency timer is ${latencyTimer.ms} ms`);
  if (device.actualBaud !== undefined) {
    report("rate", "ok", `asked for ${formatRate(baud)}, read back ${device.actualBaud}`);
  } else {
    report("rate", "skipped", pseudoTerminal ? "a pseudo-terminal has no rate" : "this system cannot read it back");
  }
  if (pseudoTerminal) report("parity", "skipped", "a pseudo-terminal has no parity");
  else if (path === "portable") report("parity", "warning", "parity errors go unseen on the portable path");
  else report("parity", "ok", "even, read back, and checked on every character");
}

async function acceptedRates(port: RawPort, baud: number): Promise<number[]> {
  if (port.pseudoTerminal) return [...STANDARD_RATES];
  const rates: number[] = [];
  for (const rate of STANDARD_RATES) {
    await port.setBaud(rate).then(
      () => rates.push(rate),
      () => {},
    );
  }
  await port.setBaud(baud);
  return rates;
}
