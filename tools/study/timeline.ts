import type { SimulatedFrame } from "../simulator/simulate.js";

export const FRAME_KINDS = ["token", "request", "reply", "GAP poll", "SDN", "broken"] as const;

/** A stretch of one run's frames, small enough for a web page. Times are from the start of the measurement. */
export interface Timeline {
  readonly lanes: string[];
  readonly texts: string[];
  readonly frames: [lane: number, startUs: number, durationUs: number, kind: number, relayed: number, text: number][];
}

const REQUEST_BIT = 0x40;
const SERVICES: Record<number, string> = {
  3: "SDA",
  5: "SDA",
  4: "SDN",
  6: "SDN",
  9: "FDL status",
  12: "SRD",
  13: "SRD",
};

function describe({ received: frame }: SimulatedFrame): [(typeof FRAME_KINDS)[number], string] {
  if (typeof frame === "string") return ["broken", `broken (${frame})`];
  if (frame.type === "SC") return ["reply", "short acknowledgement"];
  const way = `${frame.sa} to ${frame.da}`;
  if (frame.type === "SD4") return ["token", `token ${way}`];
  const service = frame.fc & REQUEST_BIT ? (SERVICES[frame.fc & 0x0f] ?? "request") : "reply";
  const kind = service === "reply" || service === "SDN" ? service : service === "FDL status" ? "GAP poll" : "request";
  return [kind, `${service} ${way}, ${frame.length} characters`];
}

/** Keeps the first `limit` frames from `fromUs` of the measurement on. */
export class TimelineRecorder {
  readonly #frames: SimulatedFrame[] = [];
  #firstUs: number | undefined;

  constructor(
    private readonly fromUs: number,
    private readonly limit: number,
  ) {}

  add(frame: SimulatedFrame): void {
    if (!frame.measured || this.#frames.length >= this.limit) return;
    this.#firstUs ??= frame.startUs;
    if (frame.startUs >= this.#firstUs + this.fromUs) this.#frames.push(frame);
  }

  /** `domains` gives the order of the lanes. */
  finish(domains: readonly string[], formationUs: number): Timeline {
    const laneOf = ({ domain, link }: Pick<SimulatedFrame, "domain" | "link">) =>
      link === "shared" ? domain : `${domain} ${link}`;
    const used = new Set(this.#frames.map(laneOf));
    const every = domains.flatMap((domain) =>
      (["shared", "uplink", "downlink"] as const).map((link) => laneOf({ domain, link })),
    );
    const lanes = every.filter((lane) => used.has(lane));
    const texts = new Map<string, number>();
    const tenth = (us: number) => Math.round(us * 10) / 10;
    const frames = this.#frames.map((frame): Timeline["frames"][number] => {
      const [kind, what] = describe(frame);
      const text = `${what}, ${frame.relayed ? "relayed" : "sent"} by ${frame.sender}`;
      const index = texts.get(text) ?? texts.size;
      texts.set(text, index);
      const [startUs, durationUs] = [tenth(frame.startUs - formationUs), tenth(frame.endUs - frame.startUs)];
      return [
        lanes.indexOf(laneOf(frame)),
        startUs,
        durationUs,
        FRAME_KINDS.indexOf(kind),
        Number(frame.relayed),
        index,
      ];
    });
    return { lanes, texts: [...texts.keys()], frames };
  }
}
