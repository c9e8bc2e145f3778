export { type BenchSlaveOptions, type Injection, openBench, type ScriptedStation, type TestBench } from "./bench.js";
export type { BenchOptions } from "./connect.js";
export type { FrameFault, Switchable } from "./faults.js";
export type { FrameMatch } from "./match.js";
export type { ScriptRule } from "./script.js";
export type { ExpectOptions, Transcript, WireFrame } from "./transcript.js";
