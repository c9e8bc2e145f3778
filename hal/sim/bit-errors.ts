import { ProfibusError } from "../../src/errors.js";
import { decodeCharacters } from "../../src/fdl/decode.js";
import { CHARACTER_BITS, encodeCharacter } from "../../src/phl/character.js";
import type { Medium } from "../../src/phl/medium.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import type { Random } from "../../src/random.js";

/** One state of a Gilbert-Elliott channel: its bit error rate, and how long it lasts on average. */
export interface ErrorState {
  readonly rate: number;
  readonly meanUs: number;
}

/** Independent bit errors, or bursts of them. */
export type ErrorModel = { readonly rate: number } | { readonly good: ErrorState; readonly bad: ErrorState };

const NO_ERRORS: readonly number[] = [];

function checkState(state: ErrorState): ErrorState {
  const { rate, meanUs } = state;
  if (!(typeof rate === "number" && rate >= 0 && rate <= 1)) {
    throw new ProfibusError("invalid-argument", `a bit error rate must be from 0 to 1, as 1e-5, not ${rate}`);
  }
  if (!(meanUs >= 1)) {
    throw new ProfibusError("invalid-argument", `the mean time in an error state must be 1us or more, not ${meanUs}us`);
  }
  return state;
}

/** Decides which bits a channel flips. It draws the distance to the next error, so a clean frame costs no draw. */
export class BitErrors {
  readonly #good: ErrorState;
  readonly #bad: ErrorState;
  #state: ErrorState;
  #stateEndUs = Number.NEGATIVE_INFINITY;
  #cleanBits = 0;

  constructor(
    model: ErrorModel,
    private readonly random: Random,
  ) {
    const steady = "rate" in model;
    this.#good = checkState(steady ? { rate: model.rate, meanUs: Number.POSITIVE_INFINITY } : model.good);
    this.#bad = steady ? this.#good : checkState(model.bad);
    this.#state = this.#good;
    if (steady) this.#enter(this.#good, 0);
  }

  /** The positions of the wrong bits among `bits` that start at `startUs`. */
  strike(startUs: number, bits: number, bitUs: number): readonly number[] {
    if (startUs >= this.#stateEndUs) this.#skipTo(startUs);
    let wrong: number[] | undefined;
    for (let at = 0; ; ) {
      const end = Math.min(bits, Math.ceil((this.#stateEndUs - startUs) / bitUs));
      while (at + this.#cleanBits < end) {
        at += this.#cleanBits;
        wrong ??= [];
        wrong.push(at++);
        this.#drawCleanBits();
      }
      this.#cleanBits -= end - at;
      at = end;
      if (end === bits) return wrong ?? NO_ERRORS;
      this.#enter(this.#other(), this.#stateEndUs);
    }
  }

  /** The chain ran on while the line was idle. Its state now follows from the last change, without those between. */
  #skipTo(timeUs: number): void {
    const entered = this.#other();
    const left = this.#state;
    const share = entered.meanUs / (entered.meanUs + left.meanUs);
    const memory = Math.exp(-(timeUs - this.#stateEndUs) * (1 / entered.meanUs + 1 / left.meanUs));
    this.#enter(this.random() < share + (1 - share) * memory ? entered : left, timeUs);
  }

  #other(): ErrorState {
    return this.#state === this.#good ? this.#bad : this.#good;
  }

  #enter(state: ErrorState, timeUs: number): void {
    this.#state = state;
    this.#stateEndUs = timeUs + state.meanUs * (Number.MIN_VALUE - Math.log(1 - this.random()));
    this.#drawCleanBits();
  }

  #drawCleanBits(): void {
    const { rate } = this.#state;
    this.#cleanBits = rate > 0 ? Math.floor(Math.log(1 - this.random()) / Math.log1p(-rate)) : Number.POSITIVE_INFINITY;
  }
}

/**
 * What receivers make of a frame with these bits flipped, counted from its first bit on the medium. The real parity,
 * delimiter and checksum tests decide. A wrong bit in a radio frame's head or tail loses the frame.
 */
export function decodeFlipped(bytes: Uint8Array, wrong: readonly number[], medium: Medium): Frame | BrokenReason {
  const { headBits, charBits } = medium;
  const characters = Array.from(bytes, encodeCharacter);
  for (const position of wrong) {
    const index = Math.floor((position - headBits) / charBits);
    const character = characters[index];
    if (character === undefined) return "framing";
    const bit = (position - headBits) % charBits;
    // A medium with shorter characters does not carry the start bit.
    characters[index] = character ^ (1 << (charBits < CHARACTER_BITS ? bit + 1 : bit % CHARACTER_BITS));
  }
  return decodeCharacters(characters);
}
