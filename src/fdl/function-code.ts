import type { DataFrame, Frame } from "../phl/received.js";

/** FC bit 6: the frame is a request. */
export const REQUEST_BIT = 0x40;
/** FCB, in a request. */
export const FRAME_COUNT_BIT = 0x20;
/** FCV, in a request. */
export const FRAME_COUNT_VALID = 0x10;

/** The low nibble of a request's FC. */
export const RequestFunction = {
  sdaLow: 0x3,
  sdnLow: 0x4,
  sdaHigh: 0x5,
  sdnHigh: 0x6,
  srdMulticast: 0x7,
  status: 0x9,
  srdLow: 0xc,
  srdHigh: 0xd,
  ident: 0xe,
} as const;

/** The low nibble of a response's FC. */
export const ResponseFunction = {
  ok: 0x0,
  userError: 0x1, // UE
  noResources: 0x2, // RR
  sapInactive: 0x3, // RS
  dataLow: 0x8, // DL
  noData: 0x9, // NR
  dataHigh: 0xa, // DH
  notTakenLow: 0xc, // RDL
  notTakenHigh: 0xd, // RDH
} as const;

export type Service = "sda" | "sdn" | "srd" | "status";
export type Priority = "high" | "low";

/** FC bits 5 and 4 of a response, in the order of their values. */
const STATION_TYPES = ["slave", "master-not-ready", "master-ready", "master-in-ring"] as const;
export type StationType = (typeof STATION_TYPES)[number];

export function isDataFrame(frame: Frame): frame is DataFrame {
  return frame.type !== "SD4" && frame.type !== "SC";
}

export function isRequest(frame: DataFrame): boolean {
  return (frame.fc & REQUEST_BIT) !== 0;
}

export function functionOf(frame: DataFrame): number {
  return frame.fc & 0x0f;
}

/** The service that a request asks for, or nothing for one that our stations do not offer. */
export function serviceOf(request: DataFrame): Service | undefined {
  switch (functionOf(request)) {
    case RequestFunction.srdLow:
    case RequestFunction.srdHigh:
      return "srd";
    case RequestFunction.sdaLow:
    case RequestFunction.sdaHigh:
      return "sda";
    case RequestFunction.sdnLow:
    case RequestFunction.sdnHigh:
      return "sdn";
    case RequestFunction.status:
      return "status";
    default:
      return undefined;
  }
}

export function priorityOf(request: DataFrame): Priority {
  const code = functionOf(request);
  const { sdaHigh, sdnHigh, srdHigh } = RequestFunction;
  return code === sdaHigh || code === sdnHigh || code === srdHigh ? "high" : "low";
}

export function stationTypeOf(response: DataFrame): StationType {
  return STATION_TYPES[(response.fc >> 4) & 3] as StationType;
}

/** A request's FC, without the frame count bits. */
export function requestCode(service: Service, priority: Priority): number {
  const high = priority === "high";
  switch (service) {
    case "srd":
      return REQUEST_BIT | (high ? RequestFunction.srdHigh : RequestFunction.srdLow);
    case "sda":
      return REQUEST_BIT | (high ? RequestFunction.sdaHigh : RequestFunction.sdaLow);
    case "sdn":
      return REQUEST_BIT | (high ? RequestFunction.sdnHigh : RequestFunction.sdnLow);
    case "status":
      return REQUEST_BIT | RequestFunction.status;
  }
}

export function responseCode(responseFunction: number, stationType: StationType): number {
  return (STATION_TYPES.indexOf(stationType) << 4) | responseFunction;
}
