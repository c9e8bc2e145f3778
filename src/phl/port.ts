import type { Medium } from "./medium.js";
import type { Phy } from "./phy.js";

/** Totals by name. */
export type Counters = Readonly<Record<string, number>>;

/** A Phy that its station can give back. Its listener hears nothing after that. */
export interface Tap extends Phy {
  detach(): void;
}

/** An open connection to a medium, for any number of local stations, which hear each other too. */
export interface Port {
  readonly medium: Medium;
  attach(): Tap;
  counters(): Counters;
  close(): void;
}
