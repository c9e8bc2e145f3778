const ADDRESSES = 128;

/** Whether `address` lies strictly between `from` and `to`, going up and round. From a station to itself, all others do. */
export function isBetween(address: number, from: number, to: number): boolean {
  return ((address - from - 1) & (ADDRESSES - 1)) < ((to - from - 1) & (ADDRESSES - 1));
}

/** The other masters of the ring (LAS), as the tokens show them. */
export class Ring {
  /** NS; this master's own address while it is alone. */
  nextStation: number;
  /** PS */
  previousStation: number;
  /** Two identical rotations have been seen. */
  known = false;
  #others: number[] = [];
  /** Where each master last sent the token. */
  readonly #passedTo = new Int8Array(ADDRESSES).fill(-1);
  /** Set for a master whose last pass has been entered since the list last changed. */
  readonly #entered = new Uint8Array(ADDRESSES);
  #lastFrom = -1;
  #lastTo = -1;
  #repeatedPasses = 0;

  constructor(
    private readonly address: number,
    private readonly onChange: () => void,
  ) {
    this.nextStation = this.previousStation = address;
  }

  /** In rising order. */
  get others(): readonly number[] {
    return this.#others;
  }

  /** Enters a token: both ends are masters of the ring, and nobody between them is. */
  witness(from: number, to: number): void {
    const asBefore = this.#passedTo[from] === to;
    if (!asBefore || this.#entered[from] === 0) this.#enter(from, to);
    if (this.known) return;
    const sentAgain = from === this.#lastFrom && to === this.#lastTo && from !== to;
    if (!sentAgain) this.#repeatedPasses = asBefore && from === this.#lastTo ? this.#repeatedPasses + 1 : 0;
    this.#lastFrom = from;
    this.#lastTo = to;
    this.known = this.#repeatedPasses >= Math.max(1, this.#others.length);
  }

  add(master: number): void {
    this.#setOthers([...this.#others, master]);
  }

  remove(master: number): void {
    this.#setOthers(this.#others.filter((other) => other !== master));
  }

  /** Forgets everything, to learn the ring afresh. */
  clear(): void {
    this.known = false;
    this.#repeatedPasses = 0;
    this.#lastFrom = this.#lastTo = -1;
    this.#passedTo.fill(-1);
    this.#setOthers([]);
  }

  /** Kept out of `witness`, where its closure would cost an allocation for every token heard. */
  #enter(from: number, to: number): void {
    const kept = this.#others.filter((master) => !isBetween(master, from, to));
    this.#setOthers([...kept, from, to]);
    this.#passedTo[from] = to;
    this.#entered[from] = 1;
  }

  #setOthers(masters: readonly number[]): void {
    const { address } = this;
    const others = [...new Set(masters)].filter((master) => master !== address).sort((a, b) => a - b);
    if (others.length === this.#others.length && others.every((master, i) => master === this.#others[i])) return;
    this.#others = others;
    this.#entered.fill(0);
    this.nextStation = others.find((master) => master > address) ?? others[0] ?? address;
    this.previousStation = others.findLast((master) => master < address) ?? others.at(-1) ?? address;
    this.onChange();
  }
}
