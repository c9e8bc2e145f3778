// `profibus-ts/core`: what needs no port and no Node, so it runs in a browser too.
export * from "./dp/index.js";
export { type ErrorCode, ProfibusError } from "./errors.js";
export type { CallResult, CallStatus } from "./fdl/call.js";
export { decodeFrame, encodeFrame, type FrameFields } from "./fdl/checked-frames.js";
export { encodeToken } from "./fdl/encode.js";
export type { Priority, Service, StationType } from "./fdl/function-code.js";
export type { MasterState } from "./fdl/master/states.js";
export {
  type LiveListOptions,
  type LiveStation,
  type Master,
  type MasterOptions,
  type PollOptions,
  type RequestOptions,
  startMaster,
} from "./fdl/master-handle.js";
export type { BusParameters, BusSettings } from "./fdl/parameters.js";
export { type FrameListener, FrameParser } from "./fdl/parser.js";
export { type Slave, type SlaveOptions, startSlave } from "./fdl/slave-handle.js";
export type { MasterEvents, MasterStatus } from "./fdl/stations/master-program.js";
export type { PollResult } from "./fdl/stations/poll-list.js";
export type { SapOptions } from "./fdl/stations/responder-handle.js";
export type { RequestEvent } from "./fdl/stations/saps.js";
export * from "./gsd/index.js";
export type { Bus } from "./host/bus.js";
export type { Counters } from "./phl/port.js";
export type { BrokenReason, DataFrame, Frame, TokenFrame } from "./phl/received.js";
export { type BytesInput, parseHex, toHex } from "./text/hex.js";
export type { Rate, Time } from "./text/units.js";
