import { closeSync, constants, openSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import type * as Koffi from "koffi";
import { ProfibusError } from "../../src/errors.js";

/** A pseudo-terminal: a program opens `path` as a serial port, and `descriptor` is the far end of its cable. */
export interface Pty {
  /** Non-blocking. Whoever created it closes it. */
  readonly descriptor: number;
  readonly path: string;
}

const OPEN_FLAGS = constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK;
const TIOCGWINSZ = 0x5413;
const TIOCSWINSZ = 0x5414;
const TCSANOW = 0;
const TCSAFLUSH = 2;
/** Room for any C library's `struct termios`, in words. */
const TERMIOS_WORDS = 32;
const INPUT_FLAGS = 0;
const LOCAL_FLAGS = 3;
/** Two echo options that do nothing on a raw terminal. Whoever sets up a serial port clears the first. */
const ECHONL = 0x40;
const ECHOPRT = 0x400;

function bind() {
  const libc = (createRequire(import.meta.url)("koffi") as typeof Koffi).load(null);
  return {
    unlockpt: libc.func("int unlockpt(int)"),
    ptsname: libc.func("int ptsname_r(int, void *, size_t)"),
    tcgetattr: libc.func("int tcgetattr(int, void *)"),
    tcsetattr: libc.func("int tcsetattr(int, int, void *)"),
    ioctl: libc.func("int ioctl(int, unsigned long, ...)"),
    cfmakeraw: libc.func("void cfmakeraw(void *)"),
  };
}

let bound: ReturnType<typeof bind> | undefined;

function libc(): ReturnType<typeof bind> {
  const remedy = "use the simulated bus here";
  if (process.platform !== "linux") throw new ProfibusError("port-unsupported", `a virtual bus needs Linux: ${remedy}`);
  try {
    bound ??= bind();
    return bound;
  } catch {
    const message = `a virtual bus needs the package koffi, which did not load: run "npm install koffi", or ${remedy}`;
    throw new ProfibusError("port-unsupported", message);
  }
}

/**
 * Creates a raw pseudo-terminal. Its descriptor reports a hang-up whenever no program has the path open. `wireRate` is
 * noted in the terminal's size in pixels, which no serial program touches.
 */
export function createPty(wireRate = 0): Pty {
  const { unlockpt, ptsname, ioctl } = libc();
  let descriptor: number;
  try {
    descriptor = openSync("/dev/ptmx", OPEN_FLAGS);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new ProfibusError("port-missing", `cannot create a pseudo-terminal (${code}): check /dev/ptmx and /dev/pts`);
  }
  const name = Buffer.alloc(64);
  unlockpt(descriptor);
  ptsname(descriptor, name, name.length);
  const pty = { descriptor, path: name.toString("latin1", 0, name.indexOf(0)) };
  ioctl(descriptor, TIOCSWINSZ, "void *", Uint32Array.of(0, wireRate));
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
    ioctl(descriptor, TIOCGWINSZ, "void *", size);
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
  libc().cfmakeraw(settings);
  settings[INPUT_FLAGS] = 0;
  mark(pty, settings, TCSAFLUSH);
}

/**
 * Lets a program ask for even parity once more. A pseudo-terminal drops that setting, and Debian's C library calls it
 * EINVAL when nothing else changed; so a harmless flag is left for the program to change.
 */
export function allowSameSettings(pty: Pty): void {
  const settings = settingsOf(pty);
  if (((settings[LOCAL_FLAGS] as number) & ECHONL) === 0) mark(pty, settings, TCSANOW);
}

export function settingsOf(pty: Pty): Uint32Array {
  const settings = new Uint32Array(TERMIOS_WORDS);
  libc().tcgetattr(pty.descriptor, settings);
  return settings;
}

function mark(pty: Pty, settings: Uint32Array, when: number): void {
  // The second flag alternates, so that a mark which lands inside a program's own call still counts as a change.
  settings[LOCAL_FLAGS] = ((settings[LOCAL_FLAGS] as number) | ECHONL) ^ ECHOPRT;
  libc().tcsetattr(pty.descriptor, when, settings);
}
