import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parseNetwork } from "../../../src/network/parse.js";

export const examplePath = (name) => fileURLToPath(new URL(`../../../examples/networks/${name}.yaml`, import.meta.url));
export const exampleText = (name) => readFileSync(examplePath(name), "utf8");
export const example = (name, ...set) => parseNetwork(exampleText(name), { file: `${name}.yaml`, set });

/** Two wires and a cell between them. Tests rely on its line numbers. */
export const SMALL = `version: 1
media:
  wire: { kind: rs485, baud: 1M }
  air: { kind: radio, baud: 2M, headBits: 200, lengthKnownBits: 150 }
timing: { turnaround: { min: 20us, max: 50us }, minIdle: 100bit, relayDelay: 25us, frameLength: { min: 6, max: 100 } }
bus: { hsa: 5, targetRotation: 10ms }
domains:
  A: { medium: wire }
  B: { medium: air }
  C: { medium: wire }
repeaters:
  R1: { between: [A, B] }
  R2: { between: [B, C] }
stations:
  M1: { role: master, address: 1, domain: A }
  S1: { role: slave, address: 10, domain: C }
streams:
  X: { from: M1, to: S1, request: 10, response: 20, period: 1s }
`;
export const small = (...set) => parseNetwork(SMALL, { file: "small.yaml", set });

export const MOBILITY = "mobility={ master: M1, period: 200ms, beacon: 100us, beaconGap: 25us, channelSwitch: 100us }";
