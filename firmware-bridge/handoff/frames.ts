import { encodeFrame } from "../../src/fdl/encode.js";
import { BROADCAST, MAX_ADDRESS } from "../../src/fdl/frame-format.js";
import { requestCode } from "../../src/fdl/function-code.js";
import type { Frame } from "../../src/phl/received.js";

/** No DP service uses it. The beacon trigger is a broadcast SDN to this SAP with nothing else in it. */
export const HANDOFF_SAP = 52;

const TRIGGER_LENGTH = 10;
const SDN = requestCode("sdn", "high");

/** A beacon as a frame, for a radio that carries nothing else. A base station has no address, so it takes 126. */
export const BEACON = encodeFrame({ da: BROADCAST, sa: MAX_ADDRESS, fc: SDN, dsap: HANDOFF_SAP, ssap: HANDOFF_SAP });

function isHandoffFrame(frame: Frame): boolean {
  return frame.type === "SD2" && frame.dsap === HANDOFF_SAP && frame.da === BROADCAST && frame.fc === SDN;
}

export function isBeaconTrigger(frame: Frame): boolean {
  return frame.length === TRIGGER_LENGTH && isHandoffFrame(frame);
}

export function isBeacon(frame: Frame): boolean {
  if (frame.length !== BEACON.length || frame.type !== "SD2") return false;
  return isHandoffFrame(frame) && frame.sa === MAX_ADDRESS && frame.ssap === HANDOFF_SAP;
}
