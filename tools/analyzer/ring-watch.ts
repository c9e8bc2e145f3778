import type { TokenFrame } from "../../src/phl/received.js";
import type { Findings } from "./findings.js";
import type { StationRecord } from "./station-record.js";

/** A master gives its successor up after this many tokens. */
const TOKEN_ATTEMPTS = 3;
/** One request out of turn may follow a token that the analyser missed. */
const OUT_OF_TURN_LIMIT = 3;
/** Such accidents must not add up over a long capture, so one is forgotten after this many tokens. */
const OUT_OF_TURN_MEMORY = 1000;

/** Follows the token. A token has no checksum, so one counts only when the frames around it agree with it. */
export class RingWatch {
  /** The masters in the order of their addresses. */
  masters: readonly number[] = [];
  #last: TokenFrame | undefined;
  /** The receiver of the last token has been heard since. */
  #taken = false;
  /** Broken bytes since the last token may have been another one. */
  #unsure = false;
  #attempts = 0;
  /** The last token went from a master to itself without its having the right to send. */
  #claiming = false;
  readonly #successors = new Map<number, number>();
  #tokens = 0;
  readonly #outOfTurn = new Map<number, { readonly count: number; readonly tokens: number }>();
  /** The last token came in its turn, so its sender knows that it has given the token away. */
  #orderly = false;
  /** A member of the ring that has sent a request since the token went to another. */
  #intruder: number | undefined;

  constructor(
    private readonly station: (address: number) => StationRecord,
    private readonly findings: Findings,
  ) {}

  get holder(): number | undefined {
    return this.#last?.da;
  }

  /** Says whether the token's sender is believed. */
  token(token: TokenFrame, retry: boolean, timeUs: number | undefined): boolean {
    const { da, sa } = token;
    const last = this.#last;
    const inTurn = sa === last?.da;
    const takenBack = sa === last?.sa && !this.#taken;
    if (inTurn) this.#take();
    if (inTurn && this.#claiming && da === sa) {
      this.findings.change("token-claimed", sa, `master ${sa} claims the token, which had been lost`);
    }
    this.#claiming = da === sa && !inTurn && !takenBack && !this.#unsure && this.masters.length > 0;
    this.#attempts = retry ? this.#attempts + 1 : 1;
    if (retry) this.station(da).retries++;
    else
      this.station(da).cycle.mark(this.station(da).role === "master" ? this.#trusted(inTurn, da, timeUs) : undefined);
    if (this.#attempts === TOKEN_ATTEMPTS) {
      this.findings.change("token-not-taken", da, `master ${da} does not take the token from master ${sa}`);
    }
    this.#last = token;
    this.#tokens++;
    this.#orderly = inTurn;
    this.#intruder = undefined;
    this.#taken = this.#unsure = false;
    return inTurn || this.station(sa).role === "master";
  }

  request(sa: number): void {
    const { holder } = this;
    if (sa === holder) {
      this.#take();
    } else if (holder !== undefined && !this.#unsure && this.masters.includes(holder)) {
      if (this.masters.includes(sa)) {
        if (this.#orderly) this.#intruder = sa;
      } else if (this.#oftenOutOfTurn(sa)) {
        const message = `master ${sa} sends without holding the token: it ignores the ring, or is behind a bridge`;
        this.findings.condition("out-of-turn", sa, message);
      }
    }
  }

  disturb(): void {
    this.#unsure = true;
  }

  #oftenOutOfTurn(address: number): boolean {
    const before = this.#outOfTurn.get(address);
    const count = before !== undefined && this.#tokens - before.tokens <= OUT_OF_TURN_MEMORY ? before.count + 1 : 1;
    this.#outOfTurn.set(address, { count, tokens: this.#tokens });
    return count >= OUT_OF_TURN_LIMIT;
  }

  /** The holder goes on after another's request, so the analyser has not just missed a token to that one. */
  #checkIntruder(): void {
    const intruder = this.#intruder;
    this.#intruder = undefined;
    if (intruder === undefined || this.#unsure || !this.#oftenOutOfTurn(intruder)) return;
    const evidence = "one is in the ring, and one sends while another master holds the token";
    this.findings.condition("duplicate-address", intruder, `two stations use address ${intruder}: ${evidence}`);
  }

  /** A rotation in which a token may have been missed would count double. */
  #trusted(inTurn: boolean, address: number, timeUs: number | undefined): number | undefined {
    if (this.#unsure) for (const master of this.masters) this.station(master).cycle.mark(undefined);
    return inTurn || this.masters.includes(address) ? timeUs : undefined;
  }

  #take(): void {
    this.#checkIntruder();
    if (this.#taken || this.#last === undefined) return;
    this.#taken = true;
    const { sa, da } = this.#last;
    if (this.#successors.get(sa) === da && this.masters.includes(sa) && this.masters.includes(da)) return;
    this.#successors.set(sa, da);
    const ring = [sa];
    let next: number | undefined = da;
    for (; next !== undefined && !ring.includes(next); next = this.#successors.get(next)) ring.push(next);
    if (next === sa) this.#setRing(ring.sort((a, b) => a - b));
  }

  #setRing(ring: readonly number[]): void {
    if (ring.join() === this.masters.join()) return;
    const gone = this.masters.filter((master) => !ring.includes(master));
    this.masters = ring;
    for (const master of ring) this.station(master).state = "in-ring";
    for (const master of gone) {
      this.station(master).state = "out-of-ring";
      this.station(master).cycle.mark(undefined);
      this.#successors.delete(master);
    }
    const now =
      ring.length === 1 ? `master ${ring[0]} is alone in the ring` : `masters ${ring.join(", ")} form the ring`;
    this.findings.change("ring", undefined, gone.length === 0 ? now : `${now}, which ${gone.join(", ")} left`);
  }
}
