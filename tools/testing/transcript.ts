import { AssertionError } from "node:assert";
import { ProfibusError } from "../../src/errors.js";
import { decodeFrame } from "../../src/fdl/decode.js";
import type { Bus } from "../../src/host/bus.js";
import { toHex } from "../../src/text/hex.js";
import { checkKeys } from "../../src/text/keys.js";
import { parseTime, type Time } from "../../src/text/units.js";
import { Exchanges, type Seen } from "../analyzer/exchanges.js";
import { traceLine } from "../analyzer/words.js";
import { bytesOf, dataOf, describeMatch, type FrameMatch, fits, isRetry, toPattern } from "./match.js";
import { type Entry, type Referee, TRANSCRIPT_LIMIT } from "./referee.js";

/** One frame of the transcript, as its sender meant it. */
export interface WireFrame {
  /** Of its end, from the opening of the bench. */
  readonly timeUs: number;
  readonly kind: Seen["kind"];
  readonly from: number | undefined;
  readonly to: number | undefined;
  readonly service: string;
  readonly retry: boolean;
  /** Lower-case hex, like `hex`, which is the whole frame. */
  readonly data: string;
  readonly hex: string;
  /** What an injected fault did to it. */
  readonly fault: string | undefined;
}

export interface ExpectOptions {
  /** On the bus's clock; 10 s by default. */
  readonly within?: Time;
  /** After the first, no other frame may come between them. */
  readonly adjacent?: boolean;
}

interface Line {
  readonly seen: Seen;
  readonly fault: string | undefined;
}

const TRACE_LINES = 30;

/** The record of the wire. Expectations read on from a mark, which each one moves past what it found. */
export class Transcript {
  #exchanges = new Exchanges();
  #lines: Line[] = [];
  /** The number of the first line that is kept. */
  #first = 0;
  #mark = 0;
  readonly #originUs: number;

  /** @internal */
  constructor(
    private readonly bus: Bus,
    private readonly read: (untilUs: number) => Promise<ReturnType<Referee["take"]>>,
  ) {
    this.#originUs = bus.nowUs();
  }

  /** Moves the mark to the present, so that what has happened so far no longer counts. */
  async mark(): Promise<void> {
    await this.#fetch();
    this.#mark = this.#end;
  }

  /** The frames since the mark, which stays where it is. */
  async frames(match: FrameMatch = {}): Promise<WireFrame[]> {
    const pattern = toPattern(match);
    await this.#fetch();
    this.#checkKept(this.#mark);
    const lines = this.#lines.slice(this.#mark - this.#first);
    return lines.filter(({ seen }) => fits(seen, pattern)).map((line) => this.#public(line));
  }

  /** The last frames, as `profibus sniff` prints them. */
  async trace(count = TRACE_LINES): Promise<string> {
    await this.#fetch();
    return this.#trace(this.#end - count, this.#end, []);
  }

  /** Waits for these frames, in this order, and gives them. */
  async expect(wanted: FrameMatch | readonly FrameMatch[], options: ExpectOptions = {}): Promise<WireFrame[]> {
    checkKeys("expect", options, ["within", "adjacent"]);
    const { within = "10s", adjacent = false } = options;
    const matches: readonly FrameMatch[] = Array.isArray(wanted) ? wanted : [wanted];
    const patterns = matches.map(toPattern);
    if (patterns.length === 0) throw new ProfibusError("invalid-argument", "expect needs at least one frame");
    const found: WireFrame[] = [];
    const places: number[] = [];
    const start = this.#mark;
    await this.#fetch();
    const forgotten =
      start < this.#first ? `, unless before the last ${TRANSCRIPT_LIMIT} frames, which are all that is kept` : "";
    const missing = (): string => {
      const place = matches.length > 1 ? ` (frame ${found.length + 1} of ${matches.length})` : "";
      return `expected ${describeMatch(matches[found.length] as FrameMatch)}${place}`;
    };
    const complete = await this.#scan(within, false, (line, number) => {
      if (fits(line.seen, patterns[found.length] as (typeof patterns)[number])) {
        found.push(this.#public(line));
        places.push(number);
      } else if (adjacent && found.length > 0) {
        throw this.#failure(`${missing()} next, but another frame came`, number, [...places, number]);
      }
      return found.length === patterns.length;
    });
    if (complete) return found;
    throw this.#failure(
      `${missing()} within ${within}, but it did not come${forgotten}`,
      places.at(-1) ?? start,
      places,
    );
  }

  /** Fails if such a frame has come since the mark, or comes during this time. */
  async expectNone(match: FrameMatch, options: { readonly during?: Time } = {}): Promise<void> {
    checkKeys("expectNone", options, ["during"]);
    const pattern = toPattern(match);
    await this.#scan(options.during ?? "0s", true, ({ seen }, number) => {
      if (fits(seen, pattern))
        throw this.#failure(`expected no ${describeMatch(match)}, but one came`, number, [number]);
      return false;
    });
  }

  get #end(): number {
    return this.#first + this.#lines.length;
  }

  /** Shows `visit` each line from the mark on, until it says that it has enough or the time is over. */
  async #scan(time: Time, needsAll: boolean, visit: (line: Line, number: number) => boolean): Promise<boolean> {
    const untilUs = this.bus.nowUs() + parseTime(time, this.bus.medium.baud);
    let next = this.#mark;
    for (let last = false; ; ) {
      if (needsAll) this.#checkKept(next);
      for (next = Math.max(next, this.#first); next < this.#end; next++) {
        if (!visit(this.#lines[next - this.#first] as Line, next)) continue;
        this.#mark = next + 1;
        return true;
      }
      if (last) return false;
      last = this.bus.nowUs() >= untilUs;
      await this.#fetch(untilUs);
    }
  }

  async #fetch(untilUs = 0): Promise<void> {
    const { entries, lost } = await this.read(untilUs);
    if (lost > 0) {
      this.#first = this.#end + lost;
      this.#lines = [];
      this.#exchanges = new Exchanges();
    }
    if (this.#lines.length > 2 * TRANSCRIPT_LIMIT)
      this.#first += this.#lines.splice(0, this.#lines.length - TRANSCRIPT_LIMIT).length;
    for (const entry of entries) this.#lines.push({ seen: this.#see(entry), fault: entry.fault });
  }

  #see({ broken, bytes, timeUs }: Entry): Seen {
    const frame = broken ?? decodeFrame(bytes);
    return typeof frame === "string"
      ? this.#exchanges.broken(frame, bytes, timeUs)
      : this.#exchanges.frame(frame, timeUs);
  }

  #checkKept(number: number): void {
    if (number >= this.#first) return;
    const remedy = "call mark() after a long wait, or watch that time with expectNone";
    throw new ProfibusError(
      "limit-exceeded",
      `the transcript keeps only the last ${TRANSCRIPT_LIMIT} frames: ${remedy}`,
    );
  }

  #public({ seen, fault }: Line): WireFrame {
    const { kind, from, to, service } = seen;
    const timeUs = (seen.timeUs as number) - this.#originUs;
    return {
      timeUs,
      kind,
      from,
      to,
      service,
      retry: isRetry(seen),
      data: toHex(dataOf(seen)),
      hex: toHex(bytesOf(seen)),
      fault,
    };
  }

  #trace(from: number, to: number, pointed: readonly number[]): string {
    const start = Math.max(from, this.#first);
    return this.#lines
      .slice(start - this.#first, to - this.#first)
      .map(({ seen, fault }, index) => {
        const pointer = pointed.includes(start + index) ? ">" : " ";
        return `${pointer}${traceLine(seen, this.#originUs)}${fault === undefined ? "" : `  [${fault}]`}`;
      })
      .join("\n");
  }

  /** The trace shows the frames around the place where things went wrong, and the last ones. */
  #failure(problem: string, around: number, pointed: readonly number[]): AssertionError {
    const third = TRACE_LINES / 3;
    const from = Math.max(around, this.#first) - third;
    const to = this.#end - from > TRACE_LINES + 1 ? from + 2 * third : this.#end;
    const skipped = this.#end - third - to;
    const rest =
      to === this.#end ? "" : `\n  ... ${skipped} more ...\n${this.#trace(this.#end - third, this.#end, pointed)}`;
    const trace =
      this.#end === 0 ? "Nothing was on the wire." : `On the wire:\n${this.#trace(from, to, pointed)}${rest}`;
    return new AssertionError({ message: `${problem}\n\n${trace}` });
  }
}
