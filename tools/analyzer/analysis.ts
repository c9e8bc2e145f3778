import { decodeGlobalControl } from "../../src/dp/global-control.js";
import { BROADCAST } from "../../src/fdl/frame-format.js";
import { isDataFrame, serviceOf, stationTypeOf } from "../../src/fdl/function-code.js";
import type { DataFrame } from "../../src/phl/received.js";
import type { Seen, SeenBroken, SeenFrame } from "./exchanges.js";
import { type Finding, Findings } from "./findings.js";
import { LineWatch } from "./line-watch.js";
import { RingWatch } from "./ring-watch.js";
import { SlaveWatch } from "./slave-watch.js";
import { type IntervalSummary, StationRecord } from "./station-record.js";

type Shown = "address" | "role" | "state" | "ident" | "frames" | "retries" | "missingReplies" | "brokenFrames";

export interface StationSummary extends Readonly<Pick<StationRecord, Shown>> {
  /** A master's token rotation, or a slave's Data_Exchange cycle. */
  readonly cycle: IntervalSummary | undefined;
}

export interface Summary {
  readonly frames: number;
  readonly brokenFrames: number;
  readonly durationUs: number | undefined;
  readonly ring: readonly number[];
  readonly rotation: IntervalSummary | undefined;
  readonly stations: readonly StationSummary[];
  readonly findings: readonly Finding[];
}

/** A station is missing after this many unanswered requests in a row. */
const MISSING_AFTER = 3;
/** One needless retry may be a disturbance at the master's end. */
const NOT_HEARD_AFTER = 3;

class Watched extends StationRecord {
  silences = 0;
  needlessRetries = 0;
  clear = false;
  readonly dp: SlaveWatch;

  constructor(address: number, findings: Findings) {
    super(address);
    this.dp = new SlaveWatch(this, findings);
  }
}

/** Keeps track of a bus from its frames alone, in memory that does not grow with their number. */
export class Analysis {
  readonly #findings: Findings;
  readonly #stations: readonly Watched[];
  readonly #ring: RingWatch;
  readonly #line: LineWatch;
  #previousKind: Seen["kind"] | undefined;
  #firstUs: number | undefined;

  constructor(onFinding: (finding: Finding) => void = () => {}) {
    this.#findings = new Findings(onFinding);
    this.#stations = Array.from({ length: BROADCAST + 1 }, (_, address) => new Watched(address, this.#findings));
    this.#ring = new RingWatch((address) => this.#station(address), this.#findings);
    this.#line = new LineWatch(this.#findings);
  }

  add(seen: Seen): void {
    this.#findings.timeUs = seen.timeUs;
    this.#firstUs ??= seen.timeUs;
    if (seen.kind === "broken") {
      this.#broken(seen);
    } else {
      const { frame } = seen;
      this.#line.frame(seen);
      if (seen.unanswered !== undefined) this.#unanswered(seen.unanswered);
      if (frame.type === "SD4") {
        if (this.#ring.token(frame, seen.remark === "retry", seen.timeUs)) this.#heard(frame.sa, "master");
      } else if (seen.kind === "request") {
        this.#request(seen, frame as DataFrame);
      } else {
        this.#reply(seen);
      }
    }
    this.#previousKind = seen.kind;
  }

  summary(): Summary {
    const { masters } = this.#ring;
    const lastUs = this.#findings.timeUs;
    const stations = this.#stations
      .filter(({ role, missingReplies, brokenFrames }) => role !== undefined || missingReplies + brokenFrames > 0)
      .map(({ address, role, dp, ident, frames, retries, missingReplies, brokenFrames, cycle }) => {
        const state = dp.stateAt(lastUs);
        return { address, role, state, ident, frames, retries, missingReplies, brokenFrames, cycle: cycle.summary };
      });
    return {
      frames: this.#line.frames,
      brokenFrames: this.#line.brokenFrames,
      durationUs: lastUs === undefined ? undefined : Math.round(lastUs - (this.#firstUs ?? lastUs)),
      ring: masters,
      rotation: stations.find(({ address }) => address === masters[0])?.cycle,
      stations,
      findings: this.#findings.all,
    };
  }

  #station(address: number): Watched {
    return this.#stations[address] as Watched;
  }

  #heard(address: number, role: "master" | "slave" | undefined): Watched {
    const station = this.#station(address);
    station.role = role ?? station.role ?? "slave";
    station.frames++;
    station.silences = 0;
    if (station.state !== "missing") return station;
    station.state = "present";
    if (station.missingReplies >= MISSING_AFTER) this.#findings.change("answers", address, `${station.name} answers`);
    return station;
  }

  #request({ service, remark, timeUs }: SeenFrame, request: DataFrame): void {
    // Without parity, two wrong bits can pass the checksum: on a noisy line one poll does not make a new master.
    const sender = this.#station(request.sa);
    const doubtful = service === "FDL status" && sender.role === undefined && this.#line.brokenFrames > 0;
    if (doubtful && sender.frames === 0) {
      sender.frames++;
      return;
    }
    const master = this.#heard(request.sa, "master");
    const target = this.#station(request.da);
    this.#ring.request(request.sa);
    target.dp.request(service, request, timeUs);
    if (remark === "retry") target.retries++;
    if (remark === "retry" && this.#previousKind === "reply" && ++target.needlessRetries >= NOT_HEARD_AFTER) {
      const message = `${master.name} repeats requests that ${target.name} has answered: check its slot time and the cable`;
      this.#findings.condition("reply-not-heard", request.da, message);
    }
    const control = service === "Global_Control" ? decodeGlobalControl(request.data) : undefined;
    if (control === undefined || control.clear === master.clear) return;
    master.clear = control.clear;
    const mode = control.clear ? "Clear: its slaves put their outputs in the safe state" : "Operate";
    this.#findings.change("mode", request.sa, `${master.name} goes to ${mode}`);
  }

  #reply({ frame, from, to, service, request, remark, timeUs }: SeenFrame): void {
    if (from === undefined) return;
    const type = service === "FDL status" && isDataFrame(frame) ? stationTypeOf(frame) : undefined;
    const station = this.#heard(from, type && (type === "slave" ? "slave" : "master"));
    if (remark === "late") {
      const message = `${station.name} answers after master ${to} has stopped waiting: raise the slot time`;
      this.#findings.condition("late-reply", from, message);
    } else if (request !== undefined && remark === undefined) {
      station.dp.reply(service, request, frame, timeUs);
    }
  }

  #unanswered(request: DataFrame): void {
    const station = this.#station(request.da);
    // Masters poll empty addresses all the time, and some poll their own.
    const polled = serviceOf(request) === "status";
    if (polled && (station.state === "missing" || request.da === request.sa)) return;
    station.missingReplies++;
    if (++station.silences !== MISSING_AFTER) return;
    const words =
      station.role === undefined ? "does not answer: check its address, power and cable" : "has stopped answering";
    station.state = "missing";
    station.cycle.mark(undefined);
    this.#findings.change("missing", request.da, `${station.name} ${words}`);
  }

  #broken(seen: SeenBroken): void {
    this.#line.broken(seen);
    const { from, request } = seen;
    const emptyAddress = request !== undefined && serviceOf(request) === "status" && !this.#station(request.da).role;
    const sender = from === undefined || emptyAddress ? (request?.sa ?? this.#ring.holder) : from;
    const station = sender === undefined ? undefined : this.#station(sender);
    // The holder may come from a damaged token.
    const known = station !== undefined && (sender === from || station.role !== undefined);
    if (known && this.#previousKind !== "broken") station.brokenFrames++;
    this.#ring.disturb();
  }
}
