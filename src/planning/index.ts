export type { Network } from "../network/model.js";
export { type ParseOptions, parseNetwork } from "../network/parse.js";
export { plan } from "./plan.js";
export type { Plan, PlanWarning, StreamPlan } from "./result.js";
