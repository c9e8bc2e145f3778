import type { Clock, Timer } from "../../src/phl/clock.js";

/** Things that are due later, handed over in the order of their times. */
export class Postponed<Item> {
  readonly #waiting: { readonly timeUs: number; readonly item: Item }[] = [];
  readonly #timer: Timer;

  constructor(clock: Clock, onDue: (item: Item) => void) {
    this.#timer = clock.timer(() => {
      const due = this.#waiting.shift();
      this.#arm();
      if (due !== undefined) onDue(due.item);
    });
  }

  add(timeUs: number, item: Item): void {
    this.#waiting.splice(this.#waiting.findLastIndex((other) => other.timeUs <= timeUs) + 1, 0, { timeUs, item });
    this.#arm();
  }

  clear(): void {
    this.#waiting.length = 0;
    this.#timer.cancel();
  }

  #arm(): void {
    if (this.#waiting[0] !== undefined) this.#timer.at(this.#waiting[0].timeUs);
  }
}
