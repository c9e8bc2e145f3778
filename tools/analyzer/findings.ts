/** Each kind of conclusion, and how much it matters. */
const SEVERITIES = {
  "start-up": "info",
  "data-exchange": "info",
  "diagnosis-cleared": "info",
  answers: "info",
  mode: "info",
  ring: "info",
  "extended-diagnosis": "warning",
  "static-diagnosis": "warning",
  "late-reply": "warning",
  "reply-not-heard": "warning",
  "token-not-taken": "warning",
  "token-claimed": "warning",
  "out-of-turn": "warning",
  noise: "warning",
  "config-fault": "fault",
  "parameter-fault": "fault",
  "not-supported": "fault",
  locked: "fault",
  refused: "fault",
  "wrong-length": "fault",
  watchdog: "fault",
  missing: "fault",
  "duplicate-address": "fault",
  unreadable: "fault",
} as const;

export type FindingKind = keyof typeof SEVERITIES;

/** Something that the analyser concludes. */
export interface Finding {
  readonly kind: FindingKind;
  readonly severity: (typeof SEVERITIES)[FindingKind];
  readonly station: number | undefined;
  readonly message: string;
  /** When it was last seen. */
  timeUs: number | undefined;
  count: number;
}

/** A device whose diagnosis holds a counter says something new for ever, and must not push out the others' findings. */
const MOST_OF_A_KIND = 8;

/** Collects conclusions, each once with a count, in bounded memory. */
export class Findings {
  /** The time of the frame that is being looked at. */
  timeUs: number | undefined;
  readonly #byMessage = new Map<string, Finding>();
  readonly #byKindAndStation = new Map<string, Finding[]>();
  /** The last change that was told about each station. */
  readonly #latest = new Map<number | undefined, Finding>();

  constructor(private readonly tell: (finding: Finding) => void) {}

  /** In the order in which they last occurred. */
  get all(): Finding[] {
    return [...this.#byMessage.values()];
  }

  /** Something that goes on: it is told the first time only. */
  condition(kind: FindingKind, station: number | undefined, message: string): void {
    const finding = this.#count(kind, station, message);
    if (finding.count === 1) this.tell(finding);
  }

  /** A change of state: it is told again when something else was told about the station in between. */
  change(kind: FindingKind, station: number | undefined, message: string): void {
    const finding = this.#count(kind, station, message);
    if (this.#latest.get(station) !== finding) this.tell(finding);
    this.#latest.set(station, finding);
  }

  #count(kind: FindingKind, station: number | undefined, message: string): Finding {
    const finding = this.#byMessage.get(message) ?? this.#create(kind, station, message);
    this.#byMessage.delete(message);
    this.#byMessage.set(message, finding);
    finding.timeUs = this.timeUs;
    finding.count++;
    return finding;
  }

  #create(kind: FindingKind, station: number | undefined, message: string): Finding {
    const finding = { kind, severity: SEVERITIES[kind], station, message, timeUs: undefined, count: 0 };
    const key = `${kind} ${station}`;
    const siblings = [...(this.#byKindAndStation.get(key) ?? []), finding];
    for (const oldest of siblings.splice(0, siblings.length - MOST_OF_A_KIND)) this.#byMessage.delete(oldest.message);
    this.#byKindAndStation.set(key, siblings);
    return finding;
  }
}
