import type { Bridge, Domain, Station } from "../network/model.js";
import type { Route, Step } from "../network/topology.js";

/** The part of a route that lies in one ring. */
export interface Leg {
  readonly route: Route;
  /** The bridge that the leg starts from, and the one that it ends at. */
  readonly entry: Bridge | undefined;
  readonly exit: Bridge | undefined;
}

export function masterIn(bridge: Bridge, domain: Domain): Station {
  return bridge.masters[bridge.domains.indexOf(domain)] as Station;
}

/** Cuts a route at its bridges. */
export function legsOf(route: Route): Leg[] {
  const legs: Leg[] = [];
  let [first, steps, entry]: [Domain, Step[], Bridge | undefined] = [route.first, [], undefined];
  for (const step of route.steps) {
    if (step.link.kind === "repeater" || step.from === step.to) {
      steps.push(step);
      continue;
    }
    legs.push({ route: { first, last: step.from, steps }, entry, exit: step.link });
    [first, steps, entry] = [step.to, [], step.link];
  }
  return [...legs, { route: { first, last: route.last, steps }, entry, exit: undefined }];
}
