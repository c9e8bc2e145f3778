// What runs beside the port of the emulated stations, when they have their own. Faults strike at the other port.
import type { AnyProgram } from "../../src/host/program.js";
import { CUT_CABLES } from "./cut-cables.js";
import { SCRIPT } from "./script.js";

export { withCutCables as wrapPort } from "./cut-cables.js";

export const PROGRAMS: readonly AnyProgram[] = [CUT_CABLES, SCRIPT];
