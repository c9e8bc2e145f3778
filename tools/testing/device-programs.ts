// What runs beside the port of the emulated stations, when they have their own. Nothing wraps that port.
import type { AnyProgram } from "../../src/host/program.js";
import { SCRIPT } from "./script.js";

export const PROGRAMS: readonly AnyProgram[] = [SCRIPT];
