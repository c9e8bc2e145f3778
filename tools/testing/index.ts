export { type Injection, openBench, type ScriptedStation, type SlaveOptions, type TestBench } from "./bench.js";
export type { BenchOptions } from "./connect.js";
export type { FrameFault, Switchable } from "./faults.js";
export type { FrameMatch } from "./match.js";
export type { ScriptRule } from "./script.js";
export type { Transcript, WireFrame } from "./transcript.js";
