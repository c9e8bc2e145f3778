/** The beacon trigger, in characters. */
export const TRIGGER_LENGTH = 10;

/** What bridges send of their own, in characters. */
export const BRIDGE_FRAMES = {
  /** What a frame between bridges has beside the frame that it carries. */
  envelope: 23,
  /** A message of the mobility procedure. A route update has one more for each station found. */
  mobility: 13,
  /** An inquiry or a discovery request. */
  inquiry: 11,
  /** The shortest beacon. */
  beacon: 15,
};
