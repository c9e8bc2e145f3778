export type { Gsd, GsdFeatures, GsdLimits, GsdModule, GsdParameter, GsdSlot } from "./gsd.js";
export { parseGsd } from "./parse.js";
export { type GsdChoice, type GsdSelection, selectFromGsd } from "./select.js";
export { type GsdSlave, slaveFromGsd } from "./slave.js";
