import type { ProfibusError } from "../errors.js";

/** Takes a station's events. */
export type Emit<Events> = <Name extends keyof Events & string>(name: Name, event: Events[Name]) => void;

/** Called once, with the result or with why there is none. */
export type Settle<Result> = (result: Result | ProfibusError) => void;
