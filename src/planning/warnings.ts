import type { Domain, Stream } from "../network/model.js";
import { formatTime, usToBits } from "../text/units.js";
import type { Analysis } from "./analysis.js";
import { memo } from "./collections.js";
import { configuredUs } from "./configured.js";
import type { Plan, PlanWarning } from "./result.js";

type Figures = Omit<Plan, "warnings">;

/** What STEP 7 accepts, in bit times. There TID1 is set through TSET, and TID2 is max TSDR. */
const PLC_LIMITS = [
  { key: "slotBits", name: "slot time", limit: 16_383 },
  { key: "tid1Bits", name: "TID1", limit: 1023 },
  { key: "tid2Bits", name: "TID2", limit: 1023 },
  { key: "targetRotationBits", name: "TTR", limit: 16_777_960 },
] as const;

/** The shortest frame that carries data. */
const ONE_DATA_BYTE_LENGTH = 10;

const SHORTER = "lower the bit rate, shorten timing.frameLength, or use bridges";

/** A few names for a message, and how many more there are. */
function some(names: readonly string[]): string {
  return names.slice(0, 5).join(", ") + (names.length > 5 ? ` and ${names.length - 5} more` : "");
}

export function warningsOf(analysis: Analysis, plan: Figures): PlanWarning[] {
  return [
    ...beyondPlcs(analysis, plan),
    ...tooShort(analysis),
    ...late(analysis, plan),
    ...bridgeTimers(analysis, plan),
    ...handoffs(analysis, plan),
    ...alike(analysis),
  ];
}

/** Only where the master can be a PLC: a bridge's masters take any value. */
function* beyondPlcs({ network }: Analysis, plan: Figures): Iterable<PlanWarning> {
  const masters = network.stations.filter(({ role, bridge }) => role === "master" && !bridge);
  const places = [...new Set(masters.flatMap((master) => master.places))];
  for (const medium of network.media) {
    const settings = places.filter((place) => place.medium === medium).map(({ name }) => plan.domains[name]?.safe);
    for (const { key, name, limit } of PLC_LIMITS) {
      const bits = Math.max(0, ...settings.map((safe) => safe?.[key] ?? 0));
      if (bits <= limit) continue;
      const message = `the safe ${name} on ${medium.name} is ${bits} bits, and many PLCs accept at most ${limit}`;
      yield { code: "plc-limit", message: `${message}: ${SHORTER}` };
    }
  }
  const triggerBits = plan.mobility?.safe.tid2Bits ?? 0;
  if (network.bridges.length > 0 || triggerBits <= PLC_LIMITS[2].limit) return;
  const message = `the mobility master's TID2 is ${triggerBits} bits, and many PLCs accept at most ${PLC_LIMITS[2].limit}`;
  yield { code: "plc-limit", message: `${message}: give that role to a master that takes it, such as ours` };
}

function* tooShort({ network, ringOf }: Analysis): Iterable<PlanWarning> {
  const checks = [
    {
      key: "slot",
      needed: (place: Domain) => usToBits(ringOf(place).neededSlotUs, place.medium.baud),
      risk: "answers can come too late",
    },
    {
      key: "tid1",
      needed: (place: Domain) => ringOf(place).safe.leastIdle(place.medium).tid1Bits,
      risk: "queues can grow",
    },
    {
      key: "tid2",
      needed: (place: Domain) => ringOf(place).safe.leastIdle(place.medium).tid2Bits,
      risk: "queues can grow",
    },
    {
      key: "targetRotation",
      needed: (place: Domain) => {
        const { idleRotationUs, ring } = ringOf(place);
        const low = network.streams.some(({ from, priority }) => priority === "low" && ring.masters.includes(from));
        return ring.masters.length > 1 || low ? usToBits(idleRotationUs, place.medium.baud) + 1 : 0;
      },
      risk: "the token can always be late, and then no master joins and low priority starves",
    },
  ] as const;
  for (const place of network.domains) {
    for (const { key, needed, risk } of checks) {
      const set = place.ring.masters.flatMap((master) => {
        const us = master.places.includes(place) ? configuredUs(master, place, key) : undefined;
        return us === undefined ? [] : usToBits(us, place.medium.baud);
      });
      const bits = Math.min(...set);
      if (set.length === 0 || bits >= needed(place)) continue;
      const message = `${key} in ${place.name} is ${bits} bits, so ${risk}: set ${needed(place)}bit or more, or leave it out`;
      yield { code: "setting-too-short", message };
    }
  }
}

function* late({ network }: Analysis, plan: Figures): Iterable<PlanWarning> {
  const overPeriod = network.streams.filter(
    ({ name, periodUs }) => (plan.streams[name]?.responseUs ?? 0) > periodUs.min,
  );
  if (overPeriod.length > 0) {
    const cause = `the response time exceeds the period for ${some(overPeriod.map(({ name }) => name))}`;
    const message = `${cause}; the bound assumes one pending request per stream: lengthen the period, or lower TTR`;
    yield { code: "response-over-period", message };
  }
  const close = Object.entries(plan.streams).filter(
    ([, { meetsDeadline, safe, deadlineUs }]) => meetsDeadline && (safe.responseUs ?? 0) > deadlineUs,
  );
  if (close.length > 0) {
    const cause = `token passes, GAP polls and handoffs can take ${some(close.map(([name]) => name))} past the deadline`;
    yield { code: "safe-response-over-deadline", message: `${cause}: compare the safe response times` };
  }
}

function* bridgeTimers({ network, journeys }: Analysis, plan: Figures): Iterable<PlanWarning> {
  for (const bridge of network.bridges) {
    const { name, mode, abortUs, maxAgeUs } = bridge;
    const openUs = plan.bridges[name]?.openUs ?? 0;
    const [key, limitUs] =
      mode === "proxy" && maxAgeUs < (abortUs ?? Number.POSITIVE_INFINITY) ? ["maxAge", maxAgeUs] : ["abort", abortUs];
    if (limitUs === undefined || limitUs >= openUs) continue;
    const cause = `${key} of ${name} is ${formatTime(limitUs)}, but a transaction can stay open for ${formatTime(openUs)}`;
    const starved = network.streams.filter(
      (stream) =>
        mode === "repeat" &&
        stream.service !== "sdn" &&
        stream.periodUs.min > limitUs &&
        journeys.get(stream)?.some(({ bridges }) => bridges[0] === bridge),
    );
    if (starved.length === 0) {
      yield { code: "abort-too-short", message: `${cause}: raise it, or accept that the slowest start again` };
      continue;
    }
    const effect = `every reply for ${some(starved.map((stream) => stream.name))} expires before the next repeat`;
    const message = `abort of ${name} is ${formatTime(limitUs)}, so ${effect}: raise it to ${formatTime(openUs)}, or leave it out`;
    yield { code: "abort-below-period", message };
  }
}

function* handoffs({ network, journeys, procedure }: Analysis, plan: Figures): Iterable<PlanWarning> {
  const { mobility } = network;
  const durationUs = plan.mobility?.safe.durationUs ?? 0;
  if (mobility && durationUs >= mobility.periodUs) {
    const message = `a handoff can take ${formatTime(durationUs)}, which leaves nothing of mobility.period: lengthen that`;
    yield { code: "mobility-period", message };
  } else if (mobility && procedure) {
    const shut = network.streams.filter((stream) =>
      journeys
        .get(stream)
        ?.some((journey) => procedure.blocking(stream, journey, "safe").blockedUs >= mobility.periodUs),
    );
    const cause = `every try of ${some(shut.map(({ name }) => name))} can meet a mobility procedure, so no response time is certain`;
    const remedy = "lengthen mobility.period, or shorten the streams' periods and the cells' HSA";
    if (shut.length > 0) yield { code: "mobility-period", message: `${cause}: ${remedy}` };
  }
  const mobiles = [...network.stations, ...network.repeaters].filter(({ roaming }) => roaming).map(({ name }) => name);
  if (!mobility && mobiles.length > 0) {
    yield { code: "no-mobility", message: `nothing starts a handoff for ${some(mobiles)}: add a mobility section` };
  }
}

/** A bridge knows a repeat by its addresses and data, so it takes two streams without data for one. */
function* alike({ journeys }: Analysis): Iterable<PlanWarning> {
  const firsts = new Map<string, Stream>();
  for (const [stream, each] of journeys) {
    const { name, from, to, service, request } = stream;
    const repeated = service !== "sdn" && each.some(({ bridges }) => bridges[0]?.mode === "repeat");
    if (!repeated || request.min >= ONE_DATA_BYTE_LENGTH) continue;
    const first = memo(firsts, `${from.address} ${to?.address} ${service}`, () => stream);
    if (first === stream) continue;
    const cause = `${first.name} and ${name} send the same empty request across a bridge, so one can take all the replies`;
    yield { code: "alike-requests", message: `${cause}: give one of them data, with a request of 10 or more` };
  }
}
