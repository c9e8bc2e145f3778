import { closeSync, constants, openSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { promisify } from "node:util";
import type * as Serialport from "serialport";
import { ProfibusError } from "../../src/errors.js";
import type { Libc } from "../realtime/libc.js";
import { attempt, type DeviceFacts, deviceFacts } from "./device-facts.js";
import { busyError, notSerialError, openError } from "./open-error.js";
import type { SerialSpec } from "./spec.js";
import { checkRate, Termios } from "./termios.js";

const LOCK_WITHOUT_WAITING = 2 | 4;
const UNLOCK = 8;
/** A write to a full-speed USB device may wait for the next frame of that bus. */
const USB_START_DELAY_US = 1000;

/** A serial port that is open, locked and checked. */
export interface OpenDevice {
  readonly stream: Serialport.SerialPort;
  readonly descriptor: number;
  readonly facts: DeviceFacts;
  readonly startDelayUs: number;
  /** The rate that the driver reports, where it can be asked. */
  readonly actualBaud: number | undefined;
  setBaud(baud: number): Promise<void>;
  close(): Promise<void>;
}

/** Loaded on demand: a program that only simulates or decodes needs no native code. */
export function loadSerialport(): typeof Serialport {
  return createRequire(import.meta.url)("serialport") as typeof Serialport;
}

/** Opens a port for 8 data bits, even parity and one stop bit. With `libc`, damaged characters arrive marked. */
export async function openDevice(spec: SerialSpec, libc: Libc | undefined): Promise<OpenDevice> {
  const { path, baud } = spec;
  const stream = new (loadSerialport().SerialPort)({ path, baudRate: baud, parity: "even", autoOpen: false });
  // A failure shows as the end of the stream, or in a callback.
  stream.on("error", () => {});
  let termios: Termios | undefined;
  const close = async (): Promise<void> => {
    if (!stream.isOpen) return;
    termios?.unmarkErrors();
    await new Promise((resolve) => stream.close(resolve));
  };
  try {
    checkBeforeOpening(spec, libc);
    const probe = libc && openIfUnlocked(path, libc);
    // The probe stays open meanwhile: a last close would drop the modem lines, and hang up a pseudo-terminal.
    await promisify(stream.open)
      .call(stream)
      .finally(() => probe !== undefined && closeSync(probe));
    const descriptor = stream.port?.fd as number;
    const { pseudoTerminal, usb } = deviceFacts(path);
    termios = libc && new Termios(libc, descriptor, path);
    const verify = async (wanted: number): Promise<number | undefined> => {
      termios?.markErrors();
      // A pseudo-terminal has neither rate nor parity.
      return pseudoTerminal ? undefined : (termios?.verify(wanted) ?? verifyRate(stream, wanted));
    };
    const actualBaud = await verify(baud);
    if (spec.rs485) termios?.enableRs485();
    const facts = lowerLatency(path, termios);
    const setBaud = async (baudRate: number): Promise<void> => {
      await stream.port?.update({ baudRate }).catch((error: unknown) => Promise.reject(openError(path, error)));
      await verify(baudRate);
    };
    return { stream, descriptor, facts, startDelayUs: usb ? USB_START_DELAY_US : 0, actualBaud, setBaud, close };
  } catch (error) {
    await close();
    throw openError(path, error);
  }
}

function checkBeforeOpening({ path, rs485 }: SerialSpec, libc: Libc | undefined): void {
  if (rs485 && libc === undefined) {
    throw new ProfibusError(
      "port-unsupported",
      "kernel RS-485 mode needs the bus thread, on Linux with koffi: leave out --rs485, or use an adapter that switches by itself",
    );
  }
  if (process.platform !== "win32" && !statSync(path).isCharacterDevice()) throw notSerialError(path);
}

/** serialport changes a port's settings before it tries the lock, which would disturb the program that holds it. */
function openIfUnlocked(path: string, libc: Libc): number {
  const probe = openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  if (libc.flock(probe, LOCK_WITHOUT_WAITING) === 0 && libc.flock(probe, UNLOCK) === 0) return probe;
  closeSync(probe);
  throw busyError(path);
}

async function verifyRate(stream: Serialport.SerialPort, wanted: number): Promise<number | undefined> {
  // macOS cannot be asked.
  const actual = await stream.port?.getBaudRate().catch(() => undefined);
  if (actual !== undefined) checkRate(stream.path, wanted, actual.baudRate);
  return actual?.baudRate;
}

/** Gives the facts as they are afterwards. serialport's own `set` would raise RTS, which may drive the bus. */
function lowerLatency(path: string, termios: Termios | undefined): DeviceFacts {
  termios?.setLowLatency();
  const { latencyTimer } = deviceFacts(path);
  if (latencyTimer !== undefined && latencyTimer.ms > 1) attempt(() => writeFileSync(latencyTimer.file, "1"));
  return deviceFacts(path);
}

/** What to tell the user of an adapter that stays slow. */
export function latencyWarning(path: string, { latencyTimer }: DeviceFacts): string | undefined {
  if (latencyTimer === undefined || latencyTimer.ms <= 1) return undefined;
  return `${path} holds back received bytes for ${latencyTimer.ms} ms: as root, write 1 to ${latencyTimer.file}`;
}
