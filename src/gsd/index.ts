export type { Gsd, GsdFeatures, GsdLimits, GsdModule, GsdParameter, GsdSlot } from "./gsd.js";
export { parseGsd } from "./parse.js";
export { type GsdChoice, type GsdSelection, type GsdSetting, type SelectedModule, selectFromGsd } from "./select.js";
export { type GsdSlave, slaveFromGsd } from "./slave.js";
