import { AssertionError } from "node:assert";
import { checkInteger, ProfibusError } from "../../src/errors.js";
import type { Bus } from "../../src/host/bus.js";
import { Emitter } from "../../src/host/emitter.js";
import { checkKeys } from "../../src/text/keys.js";
import { parseTime, type Time } from "../../src/text/units.js";
import { describeMatch, type FrameMatch } from "./match.js";
import type { Transcript } from "./transcript.js";

/** Counts how often one fault has struck. A test whose fault never struck has tested nothing. */
export class Strikes extends Emitter<{ strike: number }> {
  #count = 0;

  constructor(
    private readonly bus: Bus,
    private readonly match: FrameMatch,
    private readonly planned: number,
    private readonly wire: Transcript,
  ) {
    super(bus.client);
  }

  add(): void {
    this.emit("strike", ++this.#count);
  }

  async reached(options: { readonly times?: number; readonly within?: Time } = {}): Promise<number> {
    checkKeys("struck", options, ["times", "within"]);
    const { times = Number.isFinite(this.planned) ? this.planned : 1, within = "10s" } = options;
    checkInteger("times", times, 1, Number.MAX_SAFE_INTEGER);
    const timeout: Time = `${Math.ceil(parseTime(within, this.bus.medium.baud))}us`;
    if (this.#count >= times) return this.#count;
    try {
      return await this.next("strike", { where: (count) => count >= times, timeout });
    } catch (error) {
      if (!(error instanceof ProfibusError && error.code === "timeout")) throw error;
      const problem = `the fault for ${describeMatch(this.match)} struck ${this.#count} of ${times} times within ${within}`;
      throw new AssertionError({ message: `${problem}\n\nOn the wire:\n${await this.wire.trace()}` });
    }
  }
}
