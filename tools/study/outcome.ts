import type { Network } from "../../src/network/model.js";
import { memo } from "../../src/planning/collections.js";
import { plan } from "../../src/planning/plan.js";
import type { Plan } from "../../src/planning/result.js";
import { networkSettings } from "../../src/planning/settings.js";
import { type Histogram, meanOf, percentileOf } from "../simulator/histogram.js";
import { mergeResults, type RunResult } from "../simulator/result.js";
import { RunSamples } from "./interval.js";
import { type Case, labelOf, networkOf, type Study } from "./study.js";
import type { TaskResult } from "./task.js";
import type { Timeline } from "./timeline.js";

const tidy = (value: number) => Math.round(value * 1000) / 1000;

function mapValues<From, To>(named: Readonly<Record<string, From>>, convert: (value: From, name: string) => To) {
  return Object.fromEntries(Object.entries(named).map(([name, value]) => [name, convert(value, name)]));
}

function spread(histogram: Histogram) {
  const at = (share: number) => tidy(percentileOf(histogram, share));
  return {
    count: histogram.count,
    minUs: tidy(histogram.minUs),
    meanUs: tidy(meanOf(histogram)),
    p50Us: at(0.5),
    p90Us: at(0.9),
    p99Us: at(0.99),
    p999Us: at(0.999),
    maxUs: tidy(histogram.maxUs),
  };
}

/** What the runs of one case add up to. Its size does not grow with their number. */
export class Outcome {
  readonly label: string;
  readonly network: Network;
  readonly plan: Plan;
  timeline: Timeline | undefined;
  #merged: RunResult | undefined;
  readonly #samples = new Map<string, { mean: RunSamples; missed: RunSamples }>();

  /** Throws whatever is wrong with the case's network, before any time is spent on a run. */
  constructor(
    readonly study: Study,
    readonly of: Case,
  ) {
    this.label = labelOf(study, of);
    this.network = networkOf(study, of);
    this.plan = plan(this.network);
    const settings = networkSettings(this.network);
    for (const station of this.network.stations) settings.parameters(station);
  }

  get result(): RunResult {
    return this.#merged as RunResult;
  }

  /** Sums of floating-point numbers depend on their order, so runs must be added in theirs. */
  add({ result, timeline }: TaskResult): void {
    this.#merged = this.#merged ? mergeResults(this.#merged, result) : result;
    this.timeline ??= timeline;
    for (const [name, { response, missed, released }] of Object.entries(result.streams)) {
      const samples = memo(this.#samples, name, () => ({ mean: new RunSamples(), missed: new RunSamples() }));
      if (response.count > 0) samples.mean.add(meanOf(response));
      if (released > 0) samples.missed.add(missed / released);
    }
  }

  /** The JSON of `profibus simulate`. */
  summary() {
    const { simulatedUs, formationUs, streams, rings, domains, repeaters, bridges, mobiles, ...totals } = this.result;
    return {
      simulatedS: simulatedUs / 1e6,
      seed: this.study.seed,
      ...totals,
      formationUs: tidy(formationUs),
      streams: mapValues(streams, ({ released, missed, failed, response }, name) => {
        const samples = this.#samples.get(name);
        return {
          ...spread(response),
          released,
          missed,
          failed,
          boundUs: this.plan.streams[name]?.safe.responseUs ?? null,
          ci95: {
            meanUs: samples?.mean.interval()?.map(tidy) ?? null,
            missedShare: samples?.missed.interval() ?? null,
          },
        };
      }),
      rings: mapValues(rings, ({ masters, rotation, tokenLosses, outOfRing }) => ({
        masters,
        rotation: spread(rotation),
        tokenLosses,
        outOfRing: mapValues(outOfRing, (histogram) => ({ ...spread(histogram), totalUs: tidy(histogram.sumUs) })),
      })),
      domains: mapValues(domains, ({ busyUs, ...counts }) => ({
        ...counts,
        load: Math.round((1e4 * busyUs) / simulatedUs) / 1e4,
      })),
      repeaters: mapValues(repeaters, (repeater) => ({ ...repeater, longestWaitUs: tidy(repeater.longestWaitUs) })),
      bridges,
      mobiles,
    };
  }
}

export type Summary = ReturnType<Outcome["summary"]>;
