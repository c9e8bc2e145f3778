import { ProfibusError } from "../errors.js";
import type { Network as Model } from "../network/model.js";
import { type ParseOptions, parseNetwork as parse } from "../network/parse.js";
import { plan as planModel } from "./plan.js";
import type { Plan } from "./result.js";

export type { MasterPlan, MediumPlan, PlanWarning, StreamPlan } from "./result.js";
export type { ParseOptions, Plan };

declare const opaque: unique symbol;

/** A checked network, for `plan`. What is inside may change from release to release. */
export interface Network {
  readonly [opaque]: true;
}

/** Reads and checks the text of a network file. The first fault is thrown, with its line and the remedy. */
export const parseNetwork = parse as unknown as (input: Uint8Array | string, options?: ParseOptions) => Network;

/** Computes idle, slot and response times for a network. The result is plain data: the JSON of `profibus plan`. */
export function plan(network: Network): Plan {
  const model = network as unknown as Model | undefined;
  if (!Array.isArray(model?.rings)) throw new ProfibusError("invalid-argument", "plan takes what parseNetwork gives");
  return planModel(model);
}
