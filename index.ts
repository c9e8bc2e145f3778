export type { OpenBusOptions } from "./hal/realtime/bus-options.js";
export { openBus, type RealBus } from "./hal/realtime/open-bus.js";
export { type BitErrorSettings, type SimulatedBus, type SimulatedBusOptions, simulatedBus } from "./hal/sim/bus.js";
export type { Fault, FaultHook, Transmission } from "./hal/sim/transmission.js";
export * from "./src/index.js";
export * from "./tools/dp-file/index.js";
