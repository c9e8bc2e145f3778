import { tokenTimeoutBits } from "../fdl/parameters.js";
import type { Domain, Mobility, Network, Station, Stream } from "../network/model.js";
import type { Route } from "../network/topology.js";
import { usToBits } from "../text/units.js";
import { type Analysis, analyse } from "./analysis.js";
import { byName, most, total } from "./collections.js";
import { fixedDomains, type Handoff, publishedHandoff } from "./handoff.js";
import type { Journey } from "./journeys.js";
import { responseOf } from "./response.js";
import type { DomainPlan, MasterPlan, MediumPlan, MobilityPlan, Plan, RingPlan, StreamPlan } from "./result.js";
import type { Method, RingModel } from "./ring-model.js";
import { warningsOf } from "./warnings.js";

/** To the nanosecond, which drops the noise of floating point. */
const tidy = (us: number) => Math.round(us * 1000) / 1000;

const pathOf = ({ first, steps }: Route) => [first.name, ...steps.map(({ to }) => to.name)];

/** Computes idle, slot and response times for a network. The result is plain data: the JSON of `profibus plan`. */
export function plan(network: Network): Plan {
  const analysis = analyse(network);
  const models = [...analysis.rings.values()];
  const domains = byName(network.domains, (domain) => planDomain(domain, analysis.ringOf(domain)));
  const domainPlan = (domain: Domain) => domains[domain.name] as DomainPlan;
  const used = network.media.filter((medium) => network.domains.some((domain) => domain.medium === medium));
  const streams = byName(network.streams, (stream) => planStream(analysis, stream));
  const mobility = network.mobility && planMobility(analysis, network.mobility);
  const figures = {
    media: byName(used, (medium) =>
      largest(network.domains.filter((domain) => domain.medium === medium).map(domainPlan)),
    ),
    domains,
    masters: byName(
      network.stations.filter(({ role, passive }) => role === "master" && !passive),
      (master) => planMaster(analysis, master, domainPlan(master.domain)),
    ),
    rings: byName(network.rings, (ring) => planRing(analysis.rings.get(ring) as RingModel)),
    slot1Us: tidy(most(models, ({ slot1Us }) => slot1Us)),
    slot2Us: tidy(most(models, ({ slot2Us }) => slot2Us)),
    tokenPasses: models
      .flatMap((model) => model.tokenPasses())
      .map(({ from, to, route, queuingUs, turnaroundUs }) => ({
        from: from.name,
        to: to.name,
        path: pathOf(route),
        queuingUs: tidy(queuingUs),
        turnaroundUs: tidy(turnaroundUs),
      })),
    streams,
    ...(mobility && { mobility }),
    bridges: byName(network.bridges, (bridge) => ({
      openUs: tidy(analysis.openUs(bridge, "published")),
      abortUs: tidy(analysis.abortUs(bridge)),
    })),
    meetsDeadlines: Object.values(streams).every(({ meetsDeadline }) => meetsDeadline !== false),
  };
  return { ...figures, warnings: warningsOf(analysis, figures) };
}

function planDomain({ medium, ring }: Domain, model: RingModel): DomainPlan {
  const bits = (us: number) => usToBits(us, medium.baud);
  return {
    medium: medium.name,
    ring: ring.name,
    ...model.published.idle(medium),
    slotBits: bits(Math.max(model.slot1Us, model.slot2Us)),
    safe: {
      ...model.safe.idle(medium),
      slotBits: bits(model.safeSlotUs),
      targetRotationBits: bits(model.recommendedRotationUs),
    },
  };
}

function largest(domains: readonly DomainPlan[]): MediumPlan {
  const plain = (key: "tid1Bits" | "tid2Bits" | "slotBits") => most(domains, (domain) => domain[key]);
  const safe = (key: keyof MediumPlan["safe"]) => most(domains, (domain) => domain.safe[key]);
  return {
    tid1Bits: plain("tid1Bits"),
    tid2Bits: plain("tid2Bits"),
    slotBits: plain("slotBits"),
    safe: {
      tid1Bits: safe("tid1Bits"),
      tid2Bits: safe("tid2Bits"),
      slotBits: safe("slotBits"),
      targetRotationBits: safe("targetRotationBits"),
    },
  };
}

function planMaster(analysis: Analysis, master: Station, { slotBits, safe }: DomainPlan): MasterPlan {
  const { address, domain } = master;
  const { published } = analysis.ringOf(domain);
  const own = analysis.network.streams.filter(({ from }) => from === master);
  return {
    address,
    domain: domain.name,
    // A bridge's master sends the frames of other masters.
    ...(master.bridge ? published.idle(domain.medium) : published.ownIdle(domain.medium, own)),
    slotBits,
    tokenTimeoutBits: tokenTimeoutBits(slotBits, address),
    safe: { ...safe, tokenTimeoutBits: tokenTimeoutBits(safe.slotBits, address) },
  };
}

function planRing(model: RingModel): RingPlan {
  return {
    masters: model.ring.masters.map(({ name }) => name),
    slot1Us: tidy(model.slot1Us),
    slot2Us: tidy(model.slot2Us),
    targetRotationUs: tidy(model.targetRotationUs),
    tokenCycleUs: tidy(model.tokenCycleUs("published")),
    safe: {
      slotUs: tidy(model.safeSlotUs),
      targetRotationUs: tidy(model.recommendedRotationUs),
      tokenCycleUs: tidy(model.tokenCycleUs("safe")),
    },
  };
}

function planStream(analysis: Analysis, stream: Stream): StreamPlan {
  const journeys = analysis.journeys.get(stream) as Journey[];
  const worst = (method: Method) =>
    journeys
      .map((journey) => {
        const shares = responseOf(stream, journey, method, analysis.procedure?.blocking(stream, journey, method));
        return { journey, shares, us: total(shares, ({ us }) => us) };
      })
      .reduce((a, b) => (b.us > a.us ? b : a));
  const { journey, shares, us } = worst("published");
  const bounded = stream.priority === "high";
  const deadlineUs = stream.deadlineUs.min;
  return {
    path: pathOf(journey.route),
    queuingUs: tidy(most(journeys, ({ cycle }) => cycle.queuingUs)),
    turnaroundUs: tidy(most(journeys, ({ cycle }) => cycle.turnaroundUs)),
    cycleUs: tidy(most(journeys, ({ cycle }) => cycle.cycleUs)),
    responseUs: bounded ? tidy(us) : null,
    deadlineUs: tidy(deadlineUs),
    meetsDeadline: bounded ? tidy(us) <= tidy(deadlineUs) : null,
    contributions: bounded ? shares.map((share) => ({ ...share, us: tidy(share.us) })) : [],
    safe: {
      cycleUs: tidy(most(journeys, ({ own }) => own.cycleUs.safe)),
      responseUs: bounded ? tidy(Math.max(us, worst("safe").us)) : null,
    },
  };
}

function planMobility({ network, topology, procedure, ringOf }: Analysis, mobility: Mobility): MobilityPlan {
  const { domain } = mobility.master;
  const model = ringOf(domain);
  if (procedure) {
    // The managers keep transmitting, so nobody needs a longer TID2.
    const common = {
      beacons: byName(procedure.cells, () => procedure.beacons),
      durationUs: tidy(procedure.durationUs),
    };
    return {
      ...common,
      tid2Bits: model.published.idle(domain.medium).tid2Bits,
      safe: { ...common, tid2Bits: model.safe.idle(domain.medium).tid2Bits },
      phase1Us: tidy(procedure.phase1Us),
      phase2Us: tidy(procedure.phase2Us),
    };
  }
  const perCell = <Value>({ cells }: Handoff, value: (cell: NonNullable<ReturnType<typeof cells.get>>) => Value) =>
    Object.fromEntries([...cells].map(([cell, each]) => [cell.name, value(each)]));
  const view = (handoff: Handoff) => ({
    beacons: perCell(handoff, ({ beacons }) => beacons),
    durationUs: tidy(handoff.durationUs),
    tid2Bits: usToBits(handoff.durationUs, domain.medium.baud),
  });
  const from = (origin: Domain) => publishedHandoff(model.published, topology, mobility, origin);
  const choices = byName(fixedDomains(network, topology, domain), (origin) => tidy(from(origin).durationUs));
  const handoff = from(domain);
  return {
    ...view(handoff),
    safe: view(model.handoff as Handoff),
    cells: perCell(handoff, ({ soonestUs, latestUs }) => ({
      latencyUs: tidy(soonestUs),
      queuingUs: tidy(latestUs - soonestUs),
    })),
    bestDomain: Object.keys(choices).reduce(
      (a, b) => ((choices[b] as number) < (choices[a] as number) ? b : a),
      domain.name,
    ),
    durationByDomainUs: choices,
  };
}
