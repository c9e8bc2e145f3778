import type { AnyProgram } from "../../src/host/program.js";
import { bridgeProgram } from "./bridge-program.js";
import { repeaterProgram } from "./repeater-program.js";

/** The bus thread loads this module to find the daemons. */
export const PROGRAMS: readonly AnyProgram[] = [repeaterProgram, bridgeProgram];
