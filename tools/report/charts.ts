import { nice, ticks } from "d3-array";
import { bucketBounds, type Histogram, meanOf, percentileOf } from "../simulator/histogram.js";
import { milli } from "../study/tables.js";
import { type Content, type Html, html, shortened } from "./html.js";

const PLOT = { left: 44, right: 350, top: 8, bottom: 150 };
const BINS = 60;

export interface Series {
  readonly label: string;
  readonly color: string;
  readonly histogram: Histogram;
}

const across = (share: number) => PLOT.left + share * (PLOT.right - PLOT.left);
const up = (share: number) => PLOT.bottom - share * (PLOT.bottom - PLOT.top);
const plain = (value: number) => String(Number(value.toPrecision(6)));

function chart(
  kind: string,
  caption: Content,
  axes: { x: [number, string][]; y: [number, string][]; unit: string },
  marks: Content,
): Html {
  return html`<figure class="${kind}"><figcaption>${caption}</figcaption><svg role="img" viewBox="0 0 364 184">
${axes.y.map(
  ([share, label]) => html`<path class="grid" d="M${PLOT.left} ${up(share)}H${PLOT.right}"/>
<text x="${PLOT.left - 5}" y="${up(share) + 4}" text-anchor="end">${label}</text>`,
)}
${axes.x.map(([share, label]) => html`<text x="${across(share)}" y="${PLOT.bottom + 15}" text-anchor="middle">${label}</text>`)}
<text x="${across(0.5)}" y="${PLOT.bottom + 30}" text-anchor="middle" fill="#566170">${axes.unit}</text>${marks}</svg></figure>`;
}

/** A scale of milliseconds from 0 that ends on a round number. */
function timeScale(series: readonly Series[]) {
  const [, endMs] = nice(0, Math.max(1, ...series.map(({ histogram }) => histogram.maxUs)) / 1000, 5) as [
    number,
    number,
  ];
  return { endUs: endMs * 1000, marks: ticks(0, endMs, 5).map((ms): [number, string] => [ms / endMs, plain(ms)]) };
}

/** The share of the samples in each of `BINS` equal bins. */
export function binned({ buckets, count, minUs, maxUs }: Histogram, endUs: number): number[] {
  const shares = new Array<number>(BINS).fill(0);
  for (const [index, samples] of buckets) {
    const [fromUs, toUs] = bucketBounds(index);
    const middleUs = Math.min(maxUs, Math.max(minUs, (fromUs + toUs) / 2));
    const bin = Math.min(BINS - 1, Math.floor((middleUs / endUs) * BINS));
    shares[bin] = (shares[bin] ?? 0) + samples / count;
  }
  return shares;
}

/** Response times, one outline for each series. The scale is logarithmic, because the rare slow ones matter most. */
export function histogramChart(caption: Content, series: readonly Series[]): Html {
  const { endUs, marks } = timeScale(series);
  const decades = Math.max(2, ...series.map(({ histogram }) => Math.ceil(Math.log10(histogram.count + 1) + 0.2)));
  const height = (share: number) => up(share > 0 ? 1 + Math.log10(share) / decades : 0);
  const y = Array.from({ length: decades }, (_, power): [number, string] => [
    1 - power / decades,
    `${plain(100 / 10 ** power)}%`,
  ]);
  const outlines = series.map(({ label, color, histogram }) => {
    const steps = binned(histogram, endUs).map((share, bin) => html`V${height(share)}H${across((bin + 1) / BINS)}`);
    return html`<path d="M${PLOT.left} ${PLOT.bottom}${steps}V${PLOT.bottom}" fill="${color}" fill-opacity="0.25" stroke="${color}"><title>${figures(label, histogram)}</title></path>`;
  });
  return chart("histogram", caption, { x: marks, y, unit: "response time, ms" }, outlines);
}

function figures(label: string, histogram: Histogram): string {
  const [min, mean, p99, max] = [
    histogram.minUs,
    meanOf(histogram),
    percentileOf(histogram, 0.99),
    histogram.maxUs,
  ].map(milli);
  return `${label}: min ${min}, mean ${mean}, p99 ${p99}, max ${max} ms`;
}

/** For each value of an experiment and each network: a line from the minimum to the maximum, and a bar at the mean. */
export function rangeChart(
  caption: Content,
  unit: string,
  groups: readonly { value: string; series: readonly Series[] }[],
): Html {
  const { endUs, marks } = timeScale(groups.flatMap(({ series }) => series));
  const every = Math.ceil(groups.length / 7);
  const x = groups.flatMap(({ value }, index): [number, string][] =>
    index % every === 0 ? [[(index + 0.5) / groups.length, shortened(value, 8)]] : [],
  );
  const ranges = groups.flatMap(({ series }, group) =>
    series.map(({ label, color, histogram }, place) => {
      if (histogram.count === 0) return undefined;
      const at = across((group + 0.2 + (0.6 * (place + 0.5)) / series.length) / groups.length);
      const [min, mean, max] = [histogram.minUs, meanOf(histogram), histogram.maxUs].map((us) => up(us / endUs));
      return html`<g stroke="${color}"><title>${figures(label, histogram)}</title>
<path d="M${at} ${min}V${max}M${at - 3} ${min}h6M${at - 3} ${max}h6" stroke-width="1.5"/><path d="M${at - 6} ${mean}h12" stroke-width="4"/></g>`;
    }),
  );
  return chart("ranges", caption, { x, y: marks, unit: shortened(unit, 56) }, ranges);
}

export function legend(entries: readonly { label: string; color: string }[]): Html {
  const swatches = entries.map(
    ({ label, color }) =>
      html`<span><svg width="11" height="11"><rect width="11" height="11" fill="${color}"/></svg>${label}</span>`,
  );
  return html`<p class="legend">${swatches}</p>`;
}
