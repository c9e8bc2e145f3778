import { closeSync, constants, openSync, realpathSync } from "node:fs";
import { messageOf, ProfibusError } from "../../src/errors.js";
import { type Libc, loadLibc } from "../realtime/libc.js";

/** A pseudo-terminal: a program opens `path` as a serial port, and `descriptor` is the far end of its cable. */
export interface Pty {
  /** Non-blocking. Whoever created it closes it. */
  readonly descriptor: number;
  readonly path: string;
}

const OPEN_FLAGS = constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK;
const TCGETS = 0x5401;
const TCSETS = 0x5402;
/** As TCSETS, and discards unread input. */
const TCSETSF = 0x5404;
const TIOCGWINSZ = 0x5413;
const TIOCSWINSZ = 0x5414;
const TIOCGPTN = 0x80045430;
const TIOCSPTLCK = 0x40045431;

/** Words of the kernel's `struct termios`, and the bytes of VTIME and VMIN. */
const TERMIOS = { words: 9, inputFlags: 0, outputFlags: 1, localFlags: 3, timeByte: 22, leastByte: 23 };
/** Two echo options that do nothing on a raw terminal. Whoever sets up a serial port clears the first. */
const ECHONL = 0x40;
const ECHOPRT = 0x400;

function libc(): Libc {
  try {
    return loadLibc();
  } catch (error) {
    const message = `a virtual bus needs Linux and the package koffi, and ${messageOf(error)}: use the simulated bus here`;
    throw new ProfibusError("port-unsupported", message);
  }
}

/**
 * Creates a raw pseudo-terminal. Its descriptor reports a hang-up whenever no program has the path open. `wireRate` is
 * noted in the terminal's size in pixels, which no serial program touches.
 */
export function createPty(wireRate = 0): Pty {
  const { ioctl } = libc();
  let descriptor: number;
  try {
    descriptor = openSync("/dev/ptmx", OPEN_FLAGS);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new ProfibusError("port-missing", `cannot create a pseudo-terminal (${code}): check /dev/ptmx and /dev/pts`);
  }
  const number = new Uint32Array(1);
  ioctl(descriptor, TIOCSPTLCK, Int32Array.of(0));
  ioctl(descriptor, TIOCGPTN, number);
  ioctl(descriptor, TIOCSWINSZ, Uint32Array.of(0, wireRate));
  const pty = { descriptor, path: `/dev/pts/${number[0]}` };
  resetPty(pty);
  // Linux reports a hang-up only after a first close.
  canOpen(pty);
  return pty;
}

/** The rate of the virtual bus behind this path, if there is one. Listening cannot find it: every rate works there. */
export function wireRateOf(path: string): number | undefined {
  const size = new Uint32Array(2);
  try {
    if (!realpathSync(path).startsWith("/dev/pts/")) return undefined;
    const { ioctl } = libc();
    const descriptor = openSync(path, OPEN_FLAGS);
    ioctl(descriptor, TIOCGWINSZ, size);
    closeSync(descriptor);
  } catch {
    return undefined;
  }
  return size[0] === 0 && size[1] !== 0 ? size[1] : undefined;
}

/** A program that is killed while it holds a terminal exclusively leaves it closed to everybody else. */
export function canOpen(pty: Pty): boolean {
  try {
    closeSync(openSync(pty.path, OPEN_FLAGS));
    return true;
  } catch {
    return false;
  }
}

/** Discards what the last program left unread, and its settings. */
export function resetPty(pty: Pty): void {
  const settings = settingsOf(pty);
  settings[TERMIOS.inputFlags] = settings[TERMIOS.outputFlags] = 0;
  settings[TERMIOS.localFlags] = (settings[TERMIOS.localFlags] as number) & ECHOPRT;
  const bytes = new Uint8Array(settings.buffer);
  bytes[TERMIOS.timeByte] = 0;
  bytes[TERMIOS.leastByte] = 1;
  mark(pty, settings, TCSETSF);
}

/**
 * Lets a program ask for even parity once more. A pseudo-terminal drops that setting, and Debian's C library calls it
 * EINVAL when nothing else changed; so a harmless flag is left for the program to change.
 */
export function allowSameSettings(pty: Pty): void {
  const settings = settingsOf(pty);
  if (((settings[TERMIOS.localFlags] as number) & ECHONL) === 0) mark(pty, settings, TCSETS);
}

export function settingsOf(pty: Pty): Uint32Array {
  const settings = new Uint32Array(new ArrayBuffer(4 * TERMIOS.words));
  libc().ioctl(pty.descriptor, TCGETS, settings);
  return settings;
}

function mark(pty: Pty, settings: Uint32Array, request: number): void {
  // The second flag alternates, so that a mark which lands inside a program's own call still counts as a change.
  settings[TERMIOS.localFlags] = ((settings[TERMIOS.localFlags] as number) | ECHONL) ^ ECHOPRT;
  libc().ioctl(pty.descriptor, request, settings);
}
