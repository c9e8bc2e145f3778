import type { Network } from "../../src/network/model.js";
import { most } from "../../src/planning/collections.js";
import type { Contribution } from "../../src/planning/response.js";
import type { MobilityPlan, Plan, StreamPlan } from "../../src/planning/result.js";
import { formatRate, formatTime } from "../../src/text/units.js";
import { type Cell, colors, table } from "../cli/output.js";
import { printable } from "../cli/printable.js";

const micro = (us: number) => us.toFixed(1);
const milli = (us: number | null) => (us === null ? "-" : (us / 1000).toFixed(2));

const CAUSES: Record<Contribution["cause"], string> = {
  "target-rotation":
    "waiting one TTR for each high-priority stream of its master: lower TTR, or move streams to low priority",
  "late-token": "other cycles making the token late: shorten the longest frames, or split the ring by bridges",
  "own-cycle": "its own message cycle: shorten its frames or its path, or raise the bit rate",
  bridges: "waiting in bridges: lower TTR beyond the first bridge, or let fewer streams cross",
  repeat: "waiting for the initiator's next repeat: shorten the period",
  mobility: "the mobility procedure blocking its path: shorten mobility.alerts, or lower HSA and TTR in the cells",
};

export function section(title: string, head: readonly string[], rows: readonly (readonly Cell[])[]): string[] {
  return rows.length === 0 ? [] : [`${title}\n${table(head, rows)}`];
}

function verdict({ meetsDeadline }: Pick<StreamPlan, "meetsDeadline">): Cell {
  if (meetsDeadline === null) return "low priority";
  return meetsDeadline ? { text: "met", paint: colors.green } : { text: "MISSED", paint: colors.red };
}

/** The whole plan for people, with what to set first. */
export function planText(network: Network, plan: Plan): string {
  const rateOf = (medium: string) => formatRate(network.media.find(({ name }) => name === medium)?.baud ?? 0);
  // Without bridges all domains of a medium have the same values.
  const bridged = network.bridges.length > 0;
  const scope = bridged ? "Domain" : "Medium";
  const settings = Object.entries(bridged ? plan.domains : plan.media);
  const places = network.rings.flatMap(({ masters }) => masters.flatMap((master) => master.places));
  const withMasters = new Set(places.map((place) => (bridged ? place : place.medium).name));
  return [
    ...section(
      "Set these on the masters (safe values, in bit times)",
      [scope, "Rate", "TID1", "TID2", "Slot", "TTR"],
      settings
        .filter(([name]) => withMasters.has(name))
        .map(([name, { safe }]) => {
          const rate = rateOf(bridged ? (plan.domains[name]?.medium ?? "") : name);
          return [name, rate, safe.tid1Bits, safe.tid2Bits, safe.slotBits, safe.targetRotationBits];
        }),
    ),
    ...section(
      "The published method, without margins (bit times)",
      [scope, "TID1", "TID2", "Slot"],
      settings.map(([name, { tid1Bits, tid2Bits, slotBits }]) => [name, tid1Bits, tid2Bits, slotBits]),
    ),
    ...section(
      "Masters (bit times; idle times for their own streams alone)",
      ["Master", "Address", "Domain", "TID1", "TID2", "TTO", "Safe TTO"],
      Object.entries(plan.masters).map(([name, { address, domain, tid1Bits, tid2Bits, tokenTimeoutBits, safe }]) => [
        ...[name, address, domain],
        ...[tid1Bits, tid2Bits, tokenTimeoutBits, safe.tokenTimeoutBits],
      ]),
    ),
    ...section(
      "Rings",
      ["Ring", "Slot 1 us", "Slot 2 us", "Safe slot us", "TTR in use ms", "Safe TTR ms", "Token cycle ms"],
      Object.entries(plan.rings).map(([name, ring]) => [
        name.length > 30 ? `${name.slice(0, 27)}...` : name,
        ...[ring.slot1Us, ring.slot2Us, ring.safe.slotUs].map(micro),
        ...[ring.targetRotationUs, ring.safe.targetRotationUs, ring.tokenCycleUs].map(milli),
      ]),
    ),
    ...section(
      "Streams (worst case)",
      ["Stream", "Queuing us", "Turnaround us", "Cycle us", "Response ms", "Safe ms", "Deadline ms", "", "Path"],
      Object.entries(plan.streams).map(([name, stream]) => [
        name,
        ...[stream.queuingUs, stream.turnaroundUs, stream.cycleUs].map(micro),
        ...[stream.responseUs, stream.safe.responseUs, stream.deadlineUs].map(milli),
        verdict(stream),
        stream.path.join(" "),
      ]),
    ),
    ...section(
      "Bridges",
      ["Bridge", "Longest open ms", "Abort ms"],
      Object.entries(plan.bridges).map(([name, { openUs, abortUs }]) => [name, milli(openUs), milli(abortUs)]),
    ),
    ...(plan.mobility ? [mobilityText(network, plan.mobility)] : []),
  ].join("\n\n");
}

function mobilityText(network: Network, mobility: MobilityPlan): string {
  const { safe, bestDomain, phase1Us = 0, phase2Us = 0 } = mobility;
  const cells = Object.entries(mobility.beacons).map(([cell, beacons]) => [cell, beacons, safe.beacons[cell] ?? 0]);
  const master = network.mobility?.master.name;
  const lines =
    bestDomain === undefined
      ? [
          `The procedure blocks traffic across bridges for up to ${formatTime(mobility.durationUs)}.`,
          `Without abort timers, phase 1 could take ${formatTime(phase1Us)} and phase 2 ${formatTime(phase2Us)}.`,
        ]
      : [
          `A handoff takes ${micro(mobility.durationUs)}us (safe: ${micro(safe.durationUs)}us).`,
          `TID2 of the mobility master ${master} is ${mobility.tid2Bits} bits (safe: ${safe.tid2Bits}).`,
          `Its best domain is ${bestDomain}, with ${micro(mobility.durationByDomainUs?.[bestDomain] ?? 0)}us.`,
        ];
  return [...section("Mobility", ["Cell", "Beacons", "Safe"], cells), ...lines.map(printable)].join("\n");
}

/** One line for each stream that can miss its deadline, with what contributes most. */
export function missedLines({ streams }: Plan): string[] {
  return Object.entries(streams).flatMap(([name, { meetsDeadline, responseUs, deadlineUs, contributions }]) => {
    const [largest] = contributions;
    if (meetsDeadline !== false || !largest) return [];
    const late = `${name} can miss its deadline of ${formatTime(deadlineUs)}, taking ${formatTime(responseUs ?? 0)}`;
    return `${late}; most of that, ${formatTime(largest.us)}, is ${CAUSES[largest.cause]}`;
  });
}

export function sweepText(path: string, rows: readonly { value: string; plan: Plan }[]): string {
  const media = [...new Set(rows.flatMap(({ plan }) => Object.keys(plan.media)))];
  const head = [
    "Value",
    ...media.map((name) => `${name} TID1/TID2/slot`),
    "Slot us",
    "Cycle us",
    "Response ms",
    "Missed",
  ];
  const lines = rows.map(({ value, plan }) => {
    const streams = Object.values(plan.streams);
    const bits = media.map((name) => {
      const safe = plan.media[name]?.safe;
      return safe ? `${safe.tid1Bits}/${safe.tid2Bits}/${safe.slotBits}` : "-";
    });
    return [
      value,
      ...bits,
      micro(Math.max(plan.slot1Us, plan.slot2Us)),
      micro(most(streams, ({ cycleUs }) => cycleUs)),
      milli(most(streams, ({ responseUs }) => responseUs ?? 0)),
      streams.filter(({ meetsDeadline }) => meetsDeadline === false).length,
    ];
  });
  return section(
    `${printable(path)}: safe settings in bit times, then the longest slot, cycle and response`,
    head,
    lines,
  ).join("");
}
