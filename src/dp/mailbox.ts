/** A mailbox as it crosses threads. */
export interface MailboxMemory {
  readonly buffer: ArrayBufferLike;
  readonly length: number;
}

/** One whole version of the bytes. */
export interface Letter {
  readonly bytes: Uint8Array;
  /** When the bytes were taken, until when they are fresh, and their number, which is 0 before the first. */
  readonly stamps: Float64Array;
}

export const TAKEN_AT = 0;
export const FRESH_UNTIL = 1;
export const NUMBER = 2;

/** In the control words: the letter that lies between the two ends, and the number of the last one discarded. */
const MIDDLE = 0;
const DISCARDED = 1;
const CONTROL_BYTES = 8;
const STAMP_BYTES = 24;
const UNREAD = 4;

const letterBytes = (length: number): number => STAMP_BYTES + Math.ceil(length / 8) * 8;

export function createMailbox(length: number): MailboxMemory {
  // A browser page may have no shared memory, and then has no bus thread either.
  const Memory = typeof SharedArrayBuffer === "function" ? SharedArrayBuffer : ArrayBuffer;
  return { buffer: new Memory(CONTROL_BYTES + 3 * letterBytes(length)), length };
}

/**
 * A triple buffer for one writer and one reader. Each end owns a letter, and swaps it with the third in one atomic
 * step. So nothing is ever torn, and neither end waits for the other, even if that one hangs in the middle of its work.
 */
class MailboxEnd {
  protected readonly control: Int32Array;
  protected readonly letters: readonly Letter[];

  constructor({ buffer, length }: MailboxMemory) {
    this.control = new Int32Array(buffer, 0, 2);
    this.letters = [0, 1, 2].map((index) => {
      const start = CONTROL_BYTES + index * letterBytes(length);
      return { stamps: new Float64Array(buffer, start, 3), bytes: new Uint8Array(buffer, start + STAMP_BYTES, length) };
    });
  }
}

export class MailboxWriter extends MailboxEnd {
  #own = 1;
  #number = 0;

  /** Whether the reader has discarded the last letter written. */
  get discarded(): boolean {
    return this.#number !== 0 && Atomics.load(this.control, DISCARDED) === this.#number;
  }

  write(bytes: Uint8Array, takenAtUs: number, freshUntilUs: number): void {
    const letter = this.letters[this.#own] as Letter;
    this.#number = (this.#number % 0x3fffffff) + 1;
    letter.bytes.set(bytes);
    letter.stamps[TAKEN_AT] = takenAtUs;
    letter.stamps[FRESH_UNTIL] = freshUntilUs;
    letter.stamps[NUMBER] = this.#number;
    this.#own = Atomics.exchange(this.control, MIDDLE, this.#own | UNREAD) & ~UNREAD;
  }
}

export class MailboxReader extends MailboxEnd {
  #own = 2;

  /** The newest letter. It stays as it is until the next call. */
  read(): Letter {
    if (Atomics.load(this.control, MIDDLE) & UNREAD) {
      this.#own = Atomics.exchange(this.control, MIDDLE, this.#own) & ~UNREAD;
    }
    return this.letters[this.#own] as Letter;
  }

  /** Turns the letter that was last read into zeros, and lets the writer know. */
  discard(): void {
    const letter = this.letters[this.#own] as Letter;
    letter.bytes.fill(0);
    Atomics.store(this.control, DISCARDED, letter.stamps[NUMBER] as number);
  }
}
