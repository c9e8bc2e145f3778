import type { AnyProgram } from "../host/program.js";
import { dpMasterProgram } from "./master/program.js";
import { dpSlaveProgram } from "./slave/program.js";

export const DP_PROGRAMS: readonly AnyProgram[] = [dpMasterProgram, dpSlaveProgram];
