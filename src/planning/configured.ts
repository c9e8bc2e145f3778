import type { BusSettings } from "../fdl/parameters.js";
import type { Domain, Ring, Station } from "../network/model.js";
import { parseTime } from "../text/units.js";
import { most } from "./collections.js";

export type TimeKey = "slot" | "minResponse" | "maxResponse" | "tid1" | "tid2" | "guard" | "targetRotation";

/** What the file says about a station's parameters while it is in a domain. */
export function settingsOf(station: Station, domain: Domain): BusSettings {
  return { ...domain.bus, ...station.bus };
}

export function configuredUs(station: Station, domain: Domain, key: TimeKey): number | undefined {
  const time = station.bus[key] ?? domain.bus[key];
  return time === undefined ? undefined : parseTime(time, domain.medium.baud);
}

export function placesIn(station: Station, ring: Ring): Domain[] {
  return station.places.filter((place) => place.ring === ring);
}

/** The longest that any master of a ring has for a parameter, with `silentUs` for those that the file leaves open. */
export function longestConfiguredUs(ring: Ring, key: TimeKey, silentUs: number): number {
  return most(ring.masters, (master) =>
    most(placesIn(master, ring), (place) => configuredUs(master, place, key) ?? silentUs),
  );
}
