import type { Call } from "../../fdl/call.js";
import type { MasterPlan } from "../master-plan.js";
import type { Link } from "./link.js";

/** After an unanswered probe the others get the bus for this many times as long as it took. */
const PROBE_PAUSE_FACTOR = 9;
/** A slave that was there a moment ago is probed without that pause. */
const PROMPT_PROBES = 3;

/** Decides whose turn it is within a cycle, and when the next cycle starts. */
export class PollList {
  cycles = 0;
  totalCycleUs = 0;
  maxCycleUs = 0;
  /** The next link of this cycle; past the end between cycles. */
  #cursor: number;
  #nextCycleUs = 0;
  #lastCycleUs: number | undefined;
  #counted = false;
  /** The one absent slave that this cycle may probe. */
  #probed: Link | undefined;
  #probeCursor = 0;
  #probeStartUs: number | undefined;
  #probePauseEndUs = 0;
  /** The link that was asked last, if it was running. */
  #asked: Link | undefined;
  /** Slaves are failing. Whoever is left must be reached before its watchdog runs out, so each gets one attempt. */
  #hurry = false;

  constructor(
    private readonly links: readonly Link[],
    private readonly plan: Pick<MasterPlan, "cycleUs" | "putsOffRetries">,
  ) {
    this.#cursor = links.length;
  }

  get inCycle(): boolean {
    return this.#cursor < this.links.length;
  }

  /** Starts a cycle, if one is due or `atOnce`. */
  begin(nowUs: number, atOnce: boolean): void {
    if (nowUs < this.#nextCycleUs && !atOnce) return;
    // Cycles keep to their grid, but those that an overrun has missed are not made up for.
    const onGrid = this.#nextCycleUs + this.plan.cycleUs;
    if (nowUs >= this.#nextCycleUs) this.#nextCycleUs = onGrid > nowUs ? onGrid : nowUs + this.plan.cycleUs;
    this.#cursor = 0;
    this.#counted = false;
    this.#hurry = false;
    for (const link of this.links) {
      link.expireDoubts(nowUs);
      this.#hurry ||= link.doubts > 0;
    }
    this.#probed = this.#chooseProbe(nowUs);
  }

  /** Nothing at the end of the cycle, or while it waits for a slave's minimum interval. */
  next(nowUs: number, mark: number): Call | undefined {
    if (this.#asked !== undefined && this.#asked.misses > 0) this.#hurry = this.plan.putsOffRetries;
    this.#asked = undefined;
    if (this.#probeStartUs !== undefined) {
      const missed = this.#probed !== undefined && this.#probed.misses > 0;
      if (missed) this.#probePauseEndUs = nowUs + PROBE_PAUSE_FACTOR * (nowUs - this.#probeStartUs);
      this.#probeStartUs = undefined;
    }
    for (; this.inCycle; this.#cursor++) {
      const link = this.links[this.#cursor] as Link;
      if (link.stopped) continue;
      if (nowUs < link.dueUs) {
        // With a fixed cycle time, a little jitter must not cost a slave its turn.
        if (this.plan.cycleUs > 0 && link.running) return undefined;
        continue;
      }
      if (isAbsent(link)) {
        if (link !== this.#probed) continue;
        this.#probeStartUs = nowUs;
      }
      this.#cursor++;
      if (!this.#counted) this.#count(nowUs, link);
      if (link.running) this.#asked = link;
      return link.next(nowUs, mark, this.#hurry);
    }
    return undefined;
  }

  /** Absent slaves take turns, so that they cost a cycle one slot time at most, and the bus a tenth of its time. */
  #chooseProbe(nowUs: number): Link | undefined {
    const { links } = this;
    let absent = false;
    let running = false;
    for (const link of links) {
      absent ||= isAbsent(link);
      running ||= link.running;
    }
    // The time until the next cycle is then no cycle time.
    if (!running) this.#lastCycleUs = undefined;
    if (!absent) return undefined;
    const pausing = running && !this.#hurry && nowUs < this.#probePauseEndUs;
    for (let step = 0; step < links.length; step++) {
      const index = (this.#probeCursor + step) % links.length;
      const link = links[index] as Link;
      if (!isAbsent(link) || (pausing && link.misses >= PROMPT_PROBES)) continue;
      // A slave that may still be running comes before those that are known to be missing.
      if (this.#hurry && link.doubts === 0) continue;
      if (!pausing) this.#probeCursor = index + 1;
      return link;
    }
    return undefined;
  }

  #count(nowUs: number, link: Link): void {
    if (link.report.state !== "data-exchange") return;
    this.#counted = true;
    if (this.#lastCycleUs !== undefined) {
      this.cycles++;
      this.totalCycleUs += nowUs - this.#lastCycleUs;
      this.maxCycleUs = Math.max(this.maxCycleUs, nowUs - this.#lastCycleUs);
    }
    this.#lastCycleUs = nowUs;
  }
}

/** Behind a bridge, silence is how every request begins, and a stored reply must be fetched before it expires. */
function isAbsent(link: Link): boolean {
  return link.misses + link.doubts > 0 && !link.stopped && link.plan.repeatForUs === 0;
}
