/** What a radio has sent, received and dropped. */
export class RadioCounters {
  associations = 0;
  /** Requests to associate that found the base station full. */
  associationsRefused = 0;
  framesSent = 0;
  framesReceived = 0;
  /** Frames that the base station passed from one station to the others. */
  framesRelayed = 0;
  /** Frames not sent because no peer was associated. */
  framesUnheard = 0;
  /** Gaps in the peers' frame numbers: frames lost or overtaken on the way. */
  framesMissing = 0;
  /** Datagrams with a wrong length, layout or CRC, or with a broken frame inside. */
  droppedCorrupt = 0;
  /** Datagrams of another format version, network id or channel. */
  droppedForeign = 0;
  droppedUnauthenticated = 0;
  /** Datagrams that belong to no current association. */
  droppedUnassociated = 0;
  droppedDuplicate = 0;
  droppedReordered = 0;
  droppedLate = 0;
  /** Datagrams thrown away by the emulated loss, or because the emulated delay held too many. */
  emulatedLosses = 0;
}
