/** Every counter of a radio, with what it counts. All but `peers` only grow. */
export const RADIO_COUNTERS = {
  peers: "Stations associated with this base station; on a station, 1 while it is associated",
  associations: "Associations made",
  associationsRefused: "Requests to associate that found the base station full",
  framesSent: "Frames sent from this end",
  framesReceived: "Frames received and accepted",
  framesRelayed: "Frames that the base station passed from one station to the others",
  framesUnheard: "Frames not sent because no peer was associated",
  framesMissing: "Gaps in the peers' frame numbers: frames lost or overtaken on the way",
  droppedCorrupt: "Datagrams with a wrong length, layout or CRC, or with a broken frame inside",
  droppedForeign: "Datagrams of another format version, network id or channel",
  droppedUnauthenticated: "Datagrams that do not match the key",
  droppedUnassociated: "Datagrams that belong to no current association",
  droppedDuplicate: "Datagrams received before",
  droppedReordered: "Datagrams that a later one had overtaken",
  droppedLate: "Datagrams that took more than the maximum delay beyond the quickest recent one",
  emulatedLosses: "Datagrams thrown away by the emulated loss, or because the emulated delay held too many",
} as const;

export type RadioCounters = Record<keyof typeof RADIO_COUNTERS, number>;

export function newRadioCounters(): RadioCounters {
  return Object.fromEntries(Object.keys(RADIO_COUNTERS).map((name) => [name, 0])) as RadioCounters;
}
