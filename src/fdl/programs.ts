import type { AnyProgram } from "../host/program.js";
import { masterProgram } from "./stations/master-program.js";
import { slaveProgram } from "./stations/slave-program.js";

export const FDL_PROGRAMS: readonly AnyProgram[] = [masterProgram, slaveProgram];
