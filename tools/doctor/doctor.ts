import { builtModule } from "../../hal/realtime/built-module.js";
import type { OpenBusOptions } from "../../hal/realtime/bus-options.js";
import { DEFAULT_BAUD, isRadioPort, openBusFrom } from "../../hal/realtime/open-bus.js";
import { ProfibusError } from "../../src/errors.js";
import { MAX_ADDRESS } from "../../src/fdl/frame-format.js";
import { patienceUs, timingOf } from "../../src/fdl/parameters.js";
import type { Bus } from "../../src/host/bus.js";
import { formatTime, parseRate, parseTime, type Time } from "../../src/text/units.js";
import { type Advice, advise } from "./advice.js";
import type { Check, Report } from "./check.js";
import { type Inspection, inspect } from "./inspect.js";
import { probeProgram, type Sample } from "./probe.js";

export interface DoctorOptions extends Omit<OpenBusOptions, "listen"> {
  readonly address?: number | undefined;
  /** The station to measure the round trip against. */
  readonly to?: number | undefined;
  readonly count?: number | undefined;
  /** How long to listen before anything is sent. */
  readonly duration?: Time | undefined;
}

export interface Findings extends Partial<Advice> {
  readonly port: string;
  readonly baud: number;
  readonly checks: readonly Check[];
  /** Whether the adapter hears itself, if that was tried. */
  readonly echo?: boolean;
}

/** On a bus of our own we can outwait the longest latency timer, 255 ms. */
const PATIENT_SLOT = "400ms";
/** A station that answers none of this many requests is not there. */
const GIVE_UP_AFTER = 3;

/** Checks an adapter. It transmits only on a silent bus or, when a station is named, as a member of the ring. */
export async function doctor(options: DoctorOptions, onCheck: (check: Check) => void): Promise<Findings> {
  const { port, to } = options;
  const baud = parseRate(options.baud ?? DEFAULT_BAUD);
  if (to !== undefined && to === options.address) {
    throw new ProfibusError("invalid-argument", `address ${to} is our own: give --address or --to another one`);
  }
  const checks: Check[] = [];
  const report: Report = (name, status, detail) => {
    checks.push({ name, status, detail });
    onCheck({ name, status, detail });
  };
  const radio = isRadioPort(port);
  if (radio && to === undefined) {
    throw new ProfibusError("invalid-argument", "a radio cell has no adapter to check: name a station with --to N");
  }
  const listenUs = parseTime(options.duration ?? "1s", baud);
  const seen = radio ? undefined : await inspect({ ...options, path: port, baud }, listenUs, report);
  if (seen?.garbled || (seen?.busy && to === undefined)) {
    const reason = seen.garbled ? "nothing is sent into noise" : "the bus is in use: add --to N to join its ring";
    report("echo", "skipped", reason);
    report("round-trip", "skipped", reason);
    return { port, baud, checks };
  }
  const ours = seen?.busy === false ? { slot: options.slot ?? PATIENT_SLOT, onlyMaster: true } : {};
  const bus = await openBusFrom({ ...options, ...ours, entry: builtModule("tools/doctor/probe.js") });
  try {
    return { port, baud, checks, ...(await transmit(bus, options, seen, report)) };
  } finally {
    await bus.close();
  }
}

async function transmit(bus: Bus, options: DoctorOptions, seen: Inspection | undefined, report: Report) {
  const { to, count = 50 } = options;
  const taken = (address: number): boolean => address === to || seen?.addresses.has(address) === true;
  const address = options.address ?? Array.from({ length: MAX_ADDRESS }, (_, i) => i).find((i) => !taken(i)) ?? 0;
  const parameters = bus.parameters();
  const { slotUs } = timingOf(parameters, address);
  const probe = await bus.client.start(probeProgram, {
    address,
    parameters,
    tokenTimeoutUs: seen?.busy === false ? 1.5 * slotUs : undefined,
    patienceUs: patienceUs(parameters, address),
  });
  const samples: Sample[] = [];
  let sent = 0;
  let failure: ProfibusError | undefined;
  try {
    // Without a station, the tokens that a lone master passes to itself show the echo.
    if (to === undefined) await bus.wait(`${1.5 * slotUs + 400_000}us`);
    for (; to !== undefined && sent < count && (samples.length > 0 || sent < GIVE_UP_AFTER); sent++) {
      const sample = await probe.call("ask", to);
      if (sample !== undefined) samples.push(sample);
    }
  } catch (error) {
    if (!(error instanceof ProfibusError)) throw error;
    failure = error;
  }
  const echo = seen && reportEcho(await bus.counters(), report);
  const found = echo === undefined ? {} : { echo };
  if (to === undefined) {
    report("round-trip", "skipped", "name a station with --to N to get the slot time");
  } else if (failure !== undefined) {
    report("round-trip", "failed", failure.message);
  } else if (samples.length === 0) {
    const remedy = "check its address and power, the rate, A and B, and the termination";
    report("round-trip", "failed", `station ${to} did not answer within ${formatTime(slotUs)}: ${remedy}`);
  } else {
    const advice = advise(samples, sent, bus.medium, seen?.rates ?? []);
    const { minUs, medianUs, maxUs } = advice.roundTrip;
    const times = `least ${formatTime(minUs)}, median ${formatTime(medianUs)}, most ${formatTime(maxUs)}`;
    const status = samples.length < sent ? "warning" : "ok";
    report("round-trip", status, `station ${to} answered ${samples.length} of ${sent}: ${times}`);
    return { ...found, ...advice };
  }
  return found;
}

function reportEcho(counters: Readonly<Record<string, number>>, report: Report): boolean | undefined {
  const { framesSent = 0, echoes = 0, collisions = 0, brokenFrames = 0 } = counters;
  if (framesSent === 0) {
    report("echo", "skipped", "nothing could be sent");
    return undefined;
  }
  const garbled = echoes > 0 ? collisions : brokenFrames;
  const verdict = echoes > 0 ? "the adapter hears what it sends" : "the adapter does not hear what it sends";
  if (garbled === 0) report("echo", "ok", `${verdict} (--echo ${echoes > 0 ? "on" : "off"})`);
  else report("echo", "warning", `${verdict}, and ${garbled} frames were garbled: check the termination and its bias`);
  return echoes > 0;
}
