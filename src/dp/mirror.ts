import type { Remote } from "../host/client.js";

type Trackers<Events> = { readonly [Name in keyof Events]?: (event: Events[Name]) => void };

/** Lets a handle bring its own view up to date with each event, before the application's listeners hear of it. */
export function mirrored<Api, Events>(remote: Remote<Api, Events>, trackers: Trackers<Events>): Remote<Api, Events> {
  return {
    ...remote,
    listen: (receiver) =>
      remote.listen((name, event) => {
        trackers[name]?.(event);
        receiver(name, event);
      }),
  };
}
