import { ProfibusError } from "../../src/errors.js";
import { formatRate } from "../../src/text/units.js";
import type { Libc } from "../realtime/libc.js";

const TCGETS2 = 0x802c542a;
const TCSETS2 = 0x402c542b;
const TIOCGSERIAL = 0x541e;
const TIOCSSERIAL = 0x541f;
const TIOCGRS485 = 0x542e;
const TIOCSRS485 = 0x542f;
const TCIFLUSH = 0;

/** Words of `struct termios2`. */
const TERMIOS = { words: 11, inputFlags: 0, controlFlags: 2, outputRate: 10 };
/** INPCK and PARMRK, and nothing else: with IGNPAR a bad character would vanish or pass. */
const MARK_ERRORS = 0o20 | 0o10;
const PARENB = 0o400;
const PARODD = 0o1000;
const CMSPAR = 0x40000000;

/** Words of `struct serial_struct`. */
const SERIAL = { words: 32, flags: 4 };
const ASYNC_LOW_LATENCY = 1 << 13;

const RS485_WORDS = 8;
const RS485_ENABLED = 1;
const RS485_RTS_ON_SEND = 2;
const RS485_RTS_AFTER_SEND = 4;

/** The standard allows a station's rate to be off by this much. */
const RATE_TOLERANCE = 0.003;

/** Refuses a driver that has quietly taken another rate. */
export function checkRate(path: string, wanted: number, actual: number): void {
  if (Math.abs(actual - wanted) <= wanted * RATE_TOLERANCE) return;
  throw new ProfibusError(
    "port-unsupported",
    `${path} cannot run at ${formatRate(wanted)}: its driver set ${actual} baud instead; use another rate or adapter`,
  );
}

/** What serialport cannot set or read on a Linux terminal. Nothing here touches RTS or DTR. */
export class Termios {
  constructor(
    private readonly libc: Pick<Libc, "ioctl" | "tcflush">,
    private readonly descriptor: number,
    private readonly path: string,
  ) {}

  /** Has the kernel mark damaged characters, unless it does already, and discards what came unmarked. */
  markErrors(): void {
    const termios = this.#get(TCGETS2, TERMIOS.words);
    if (termios === undefined) return;
    const control = termios[TERMIOS.controlFlags] as number;
    if (termios[TERMIOS.inputFlags] === MARK_ERRORS && (control & CMSPAR) === 0) return;
    termios[TERMIOS.inputFlags] = MARK_ERRORS;
    termios[TERMIOS.controlFlags] = control & ~CMSPAR;
    this.libc.ioctl(this.descriptor, TCSETS2, termios);
    this.libc.tcflush(this.descriptor, TCIFLUSH);
  }

  /** Settings outlive the descriptor, and the next program would get every FF twice. */
  unmarkErrors(): void {
    const termios = this.#get(TCGETS2, TERMIOS.words);
    if (termios === undefined) return;
    termios[TERMIOS.inputFlags] = 0;
    this.libc.ioctl(this.descriptor, TCSETS2, termios);
  }

  /** Reads rate and parity back, since drivers drop what they cannot do without a word. Gives the actual rate. */
  verify(baud: number): number {
    const termios = this.#get(TCGETS2, TERMIOS.words);
    if (termios === undefined) throw this.#unsupported("does not report its settings: name a serial port");
    if (((termios[TERMIOS.controlFlags] as number) & (PARENB | PARODD | CMSPAR)) !== PARENB) {
      throw this.#unsupported(
        "has no even parity, which PROFIBUS needs: use another port (on a Raspberry Pi, ttyAMA0 and not the mini UART)",
      );
    }
    const actual = termios[TERMIOS.outputRate] as number;
    checkRate(this.path, baud, actual);
    return actual;
  }

  /** Asks the driver to hand over bytes at once. Says whether it reports having agreed. */
  setLowLatency(): boolean {
    const serial = this.#get(TIOCGSERIAL, SERIAL.words);
    if (serial === undefined) return false;
    serial[SERIAL.flags] = (serial[SERIAL.flags] as number) | ASYNC_LOW_LATENCY;
    this.libc.ioctl(this.descriptor, TIOCSSERIAL, serial);
    return ((this.#get(TIOCGSERIAL, SERIAL.words)?.[SERIAL.flags] ?? 0) & ASYNC_LOW_LATENCY) !== 0;
  }

  /** Has the driver switch the transceiver. A polarity that the board has set is kept. */
  enableRs485(): void {
    const rs485 = this.#get(TIOCGRS485, RS485_WORDS) ?? new Uint32Array(RS485_WORDS);
    const flags = rs485[0] as number;
    rs485[0] = flags | RS485_ENABLED | (flags & RS485_RTS_AFTER_SEND ? 0 : RS485_RTS_ON_SEND);
    this.libc.ioctl(this.descriptor, TIOCSRS485, rs485);
    if ((this.#get(TIOCGRS485, RS485_WORDS)?.[0] ?? 0) & RS485_ENABLED) return;
    throw this.#unsupported("has no kernel RS-485 mode: leave out --rs485, as USB adapters switch by themselves");
  }

  #get(request: number, words: number): Uint32Array | undefined {
    const structure = new Uint32Array(words);
    return this.libc.ioctl(this.descriptor, request, structure) === 0 ? structure : undefined;
  }

  #unsupported(problem: string): ProfibusError {
    return new ProfibusError("port-unsupported", `${this.path} ${problem}`);
  }
}
