import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import { readBounded } from "../../../hal/files.js";
import { parseNetwork } from "../../../src/network/parse.js";
import { plan } from "../../../src/planning/plan.js";
import { MAX_YAML_BYTES } from "../../../src/text/yaml-file.js";
import { parseSweep, type Sweep } from "../../planner/sweep.js";
import { missedLines, planText, sweepText } from "../../planner/tables.js";
import { collect } from "../arguments.js";
import { note, print, printJson } from "../output.js";

interface Options {
  readonly set?: string[];
  readonly sweep?: Sweep;
  readonly json?: boolean;
}

const MISSES_SHOWN = 20;

export function define(command: Command): void {
  command
    .argument("<network>", "the network file")
    .option("--set <path=value>", "override a value of the file, as timing.relayDelay=50us; may be repeated", collect)
    .option("--sweep <path=values>", "plan once for each value, as media.rs485.baud=500k,1.5M,3M", parseSweep)
    .option("--json", "print one JSON document")
    .action((file: string, { set = [], sweep, json }: Options) => {
      deferOptimisation();
      const bytes = readBounded(file, MAX_YAML_BYTES);
      if (sweep) {
        const rows = sweep.values.map((value) => ({
          value,
          plan: plan(parseNetwork(bytes, { file, set: [...set, `${sweep.path}=${value}`] })),
        }));
        if (json) printJson({ sweep: sweep.path, results: rows });
        else print(sweepText(sweep.path, rows));
        const beyond = rows.filter((row) => row.plan.warnings.some(({ code }) => code === "plc-limit"));
        const values = beyond.map(({ value }) => value).join(", ");
        if (values) note(`warning: a safe setting is more than many PLCs accept at ${values}: use --set to see which`);
        return;
      }
      const network = parseNetwork(bytes, { file, set });
      const result = plan(network);
      if (json) printJson(result);
      else print(planText(network, result));
      for (const { message } of result.warnings) note(`warning: ${message}`);
      const missed = missedLines(result);
      for (const line of missed.slice(0, MISSES_SHOWN)) note(line);
      if (missed.length > MISSES_SHOWN) note(`${missed.length - MISSES_SHOWN} more streams can miss their deadlines`);
      if (missed.length > 0) process.exitCode = 1;
    });
}

/**
 * Node 20 optimises every warm function, and a plan is over before most of that pays off. This leaves it to the hot
 * loops, which saves a large plan much of its processor time. The flag belongs to that version's V8.
 */
function deferOptimisation(): void {
  if (process.versions.node.startsWith("20.")) setFlagsFromString("--interrupt-budget=1000000");
}
