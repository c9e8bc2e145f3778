import { openRawPort } from "../../hal/realtime/open-raw.js";
import { monotonicUs } from "../../hal/realtime/time.js";
import { wireRateOf } from "../../hal/serial/pty.js";
import { ProfibusError } from "../../src/errors.js";
import { STANDARD_RATES } from "../../src/fdl/parameters.js";
import { formatRate, type Time } from "../../src/text/units.js";
import { epochOffsetUs, type LiveSource, type SourceListener } from "./live-source.js";
import { RATES_TO_TRY, RateTrial } from "./rate-search.js";
import { TimedParser } from "./timed-parser.js";

export interface SerialSourceOptions {
  readonly port: string;
  readonly baud: number | "auto";
  readonly latency?: Time | undefined;
  readonly rs485?: boolean | undefined;
}

/** Every adapter can be opened at this rate. */
const FIRST_RATE = 19_200;
const JUDGE_EVERY_MS = 25;

/** Listens on a serial port, through a way in that cannot transmit. */
export async function openSerialSource(options: SerialSourceOptions, listener: SourceListener): Promise<LiveSource> {
  const { port: path, latency, rs485 } = options;
  const wireRate = options.baud === "auto" ? wireRateOf(path) : undefined;
  const told = STANDARD_RATES.find((rate) => rate === wireRate);
  const known = options.baud === "auto" ? told : options.baud;
  const offsetUs = epochOffsetUs(monotonicUs());
  const nowUs = (): number => monotonicUs() + offsetUs;
  let parser = known === undefined ? undefined : new TimedParser(known, listener);
  let tunedUs = 0;
  /** What was read at the last rate may still be on its way. */
  const parserAt = (timeUs: number): TimedParser | undefined => (timeUs >= tunedUs ? parser : undefined);
  const port = await openRawPort(
    { path, baud: known ?? FIRST_RATE, latency, rs485 },
    {
      onBytes: (bytes, timeUs) => parserAt(timeUs)?.push(bytes, timeUs + offsetUs),
      onDamaged: (byte, timeUs) => parserAt(timeUs)?.pushDamaged(byte, timeUs + offsetUs),
      onSilence: () => parser?.silence(),
      onLink: (up, cause) => {
        parser?.silence();
        listener.onEvent({ event: "link", up, cause });
      },
      onWarning: (message) => listener.onEvent({ event: "warning", message }),
    },
  );
  if (told !== undefined) listener.onEvent({ event: "baud", baud: told });

  let trial: RateTrial | undefined;
  let everWrong = false;
  let closing = false;
  const refused = new Set<number>();
  const said = new Set<string>();
  const sayOnce = (message: string): void => {
    if (!said.has(message)) listener.onEvent({ event: "searching", message });
    said.add(message);
  };

  const tune = async (baud: number): Promise<boolean> => {
    parser = undefined;
    try {
      await port.setBaud(baud);
    } catch (error) {
      // An adapter that is unplugged refuses for now only.
      if (error instanceof ProfibusError && error.code === "port-unsupported") refused.add(baud);
      return false;
    }
    tunedUs = monotonicUs();
    const rateless = port.pseudoTerminal && !everWrong;
    trial = new RateTrial(nowUs(), listener, () =>
      listener.onEvent({ event: "baud", baud: rateless ? undefined : baud }),
    );
    parser = new TimedParser(baud, trial);
    return true;
  };
  const pause = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, JUDGE_EVERY_MS));
  const judge = async (judged: RateTrial): Promise<"wrong" | "silent" | "stay"> => {
    while (!closing && judged.verdict(nowUs()) === "stay") await pause();
    return closing ? "stay" : judged.verdict(nowUs());
  };
  const search = async (onListening: () => void): Promise<void> => {
    while (!closing) {
      let verdict: "wrong" | "silent" | "stay" | undefined;
      for (const baud of RATES_TO_TRY) {
        if (refused.has(baud) || !(await tune(baud))) continue;
        onListening();
        verdict = await judge(trial as RateTrial);
        everWrong ||= verdict === "wrong";
        if (verdict !== "wrong" || trial?.proved) break;
      }
      onListening();
      const untried = refused.size === 0 ? "" : `; this adapter cannot do ${[...refused].map(formatRate).join(", ")}`;
      if (verdict === "silent") sayOnce(`the bus is silent: check the cable, and that a master is running${untried}`);
      else if (verdict === undefined) await pause();
      else if (verdict === "wrong" && !trial?.proved)
        sayOnce(`no bit rate gives frames: try swapping A and B${untried}`);
    }
  };

  let searched: Promise<void> | undefined;
  if (known === undefined) {
    await new Promise<void>((listening) => {
      searched = search(listening);
    });
  }
  return {
    closed: port.closed,
    close: async () => {
      closing = true;
      await searched;
      await port.close();
      parser?.silence();
      if (trial?.garbled === false) trial.release();
    },
  };
}
