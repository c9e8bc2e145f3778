import { createHash } from "node:crypto";
import { formatTime } from "../../src/text/units.js";
import type { Outcome } from "../study/outcome.js";
import { detailedCases, type Study } from "../study/study.js";
import { caseTables, comparisonTables, experimentsOf, headline, networkLabel, type Table } from "../study/tables.js";
import { FRAME_KINDS } from "../study/timeline.js";
import { histogramChart, legend, rangeChart, type Series } from "./charts.js";
import { type Content, type Html, html, jsonScript, trusted } from "./html.js";
import { colorOf, FRAME_COLORS, STYLE } from "./style.js";
import { showTimeline } from "./timeline-view.js";
import { topologySvg } from "./topology.js";

/** More would make the page slow. The tables hold every stream. */
const MAX_CHARTED_STREAMS = 60;

const SCRIPT = `for (const figure of document.querySelectorAll(".timeline")) (${showTimeline})(window, figure, ${JSON.stringify(FRAME_COLORS)});`;

const hashOf = (text: string) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

/** One HTML page that needs no other file and no network. */
export function reportPage(study: Study, outcomes: readonly Outcome[]): string {
  const detailed = detailedCases(study).flatMap((index) => outcomes[index] ?? []);
  const every = study.streams ?? [...new Set(outcomes.flatMap(({ result }) => Object.keys(result.streams)))];
  const streams = every.slice(0, MAX_CHARTED_STREAMS);
  const several = outcomes.length > 1;
  const firstOfEach = detailed.filter(
    (outcome) => detailed.find(({ of }) => of.network === outcome.of.network) === outcome,
  );
  const whole =
    outcomes.length === study.cases.length &&
    outcomes.every(
      ({ result }) => result.runs === study.runs && result.simulatedUs > (study.runs - 1e-9) * study.durationUs,
    );
  const length = `${study.runs === 1 ? "1 run" : `${study.runs} runs`} of ${formatTime(study.durationUs)}${whole ? "" : " at most, as the study was stopped early"}`;
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${hashOf(STYLE)}; script-src ${hashOf(SCRIPT)}">
<title>${study.title}</title><style>${trusted(STYLE)}</style></head><body>
<h1>${study.title}</h1>
<p class="note">Simulated by profibus-ts. ${several ? `Each case is ${length}, seed ${study.seed}` : headline((outcomes[0] as Outcome).summary())}.</p>
<h2>Topology</h2>
${firstOfEach.map((outcome) => html`${several && html`<h3>${networkLabel(outcome)}</h3>`}${topologySvg(outcome.network)}`)}
${several && experimentsOf(outcomes).map(({ name, outcomes: cases }) => comparison(study, name, cases, streams))}
<h2>Timeline</h2>
<p class="note">The first run. Scroll over it to zoom, drag to move, and point at a frame to read it. A repeater's copies are paler.</p>
${detailed.map((outcome) => timeline(outcome, several))}
${streams.length > 0 && histograms(detailed, streams, every.length)}
${detailed.map(
  (
    outcome,
  ) => html`<h2>Figures${several && `: ${outcome.label}`}</h2>${several && html`<p class="note">${headline(outcome.summary())}.</p>`}
<div class="tables">${caseTables(outcome.summary()).map(tableOf)}</div>`,
)}
<script>${trusted(SCRIPT)}</script></body></html>
`.text;
}

function seriesOf(outcome: Outcome, stream: string, color: string): Series[] {
  const { streams } = outcome.result;
  const histogram = Object.hasOwn(streams, stream) ? streams[stream]?.response : undefined;
  return histogram ? [{ label: outcome.label, color, histogram }] : [];
}

function histograms(outcomes: readonly Outcome[], streams: readonly string[], allStreams: number): Html {
  const charts = streams.map((stream) => {
    const planned = outcomes.length === 1 ? outcomes[0]?.plan.streams[stream] : undefined;
    const bound = planned?.safe.responseUs;
    const limits =
      planned && `deadline ${formatTime(planned.deadlineUs)}${bound ? `, bound ${formatTime(bound)}` : ""}`;
    const series = outcomes.flatMap((outcome, index) => seriesOf(outcome, stream, colorOf(index)));
    return histogramChart(html`${stream} <small>${limits}</small>`, series);
  });
  return html`<h2>Response times</h2>
${outcomes.length > 1 && legend(outcomes.map(({ label }, index) => ({ label, color: colorOf(index) })))}
${allStreams > streams.length && html`<p class="note">The first ${streams.length} of ${allStreams} streams.</p>`}
<div class="charts">${charts}</div>`;
}

function comparison(
  study: Study,
  name: string | undefined,
  outcomes: readonly Outcome[],
  streams: readonly string[],
): Html {
  const tables = html`<div class="tables">${comparisonTables(name, outcomes).map(tableOf)}</div>`;
  if (name === undefined) return html`<h2>Comparison</h2>${tables}`;
  const values = [...new Set(outcomes.map(({ of }) => of.value ?? ""))];
  const charts = streams.map((stream) => {
    const groups = values.map((value) => ({
      value,
      series: outcomes.flatMap((each) =>
        each.of.value === value ? seriesOf(each, stream, colorOf(each.of.network)) : [],
      ),
    }));
    return rangeChart(html`${stream} <small>min, mean and max response, ms</small>`, name, groups);
  });
  return html`<h2>${name}</h2>${legend(study.networks.map(({ label }, index) => ({ label, color: colorOf(index) })))}
<div class="charts">${charts}</div><details><summary>Figures</summary>${tables}</details>`;
}

function timeline({ label, timeline: data }: Outcome, titled: boolean): Content {
  const caption = titled && html`<figcaption>${label}</figcaption>`;
  if (!data || data.frames.length === 0) return html`<figure>${caption}<p>No frame was sent.</p></figure>`;
  return html`<figure class="timeline">${caption}
${legend(FRAME_KINDS.map((kind, index) => ({ label: kind, color: FRAME_COLORS[index] as string })))}
<canvas tabindex="0" aria-label="Frames in each domain over time"></canvas>
<p class="legend"><button class="in">Zoom in</button><button class="out">Zoom out</button><button class="all">All</button>
<span class="window note"></span><output></output></p>${jsonScript(data)}</figure>`;
}

function tableOf({ title, head, rows }: Table): Html {
  const figures = head.map((_, column) => rows.every((row) => /^(-|[\d.]+%?)$/.test(String(row[column]))));
  const classOf = (column: number, cell?: string | number) =>
    `${figures[column] ? "figure" : ""}${head[column] === "Missed" && Number(cell) > 0 ? " bad" : ""}`;
  return html`<div class="scroll"><table><caption>${title}</caption>
<tr>${head.map((text, column) => html`<th class="${classOf(column)}">${text}</th>`)}</tr>
${rows.map((row) => html`<tr>${row.map((cell, column) => html`<td class="${classOf(column, cell)}">${cell}</td>`)}</tr>`)}
</table></div>`;
}
