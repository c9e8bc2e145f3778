import type { Command } from "commander";
import { MAX_ADDRESS } from "../../../src/fdl/frame-format.js";
import { formatRate, formatTime } from "../../../src/text/units.js";
import type { Check } from "../../doctor/check.js";
import { type DoctorOptions, doctor, type Findings } from "../../doctor/doctor.js";
import { integer, timeText } from "../arguments.js";
import { addBusOptions, requirePort } from "../bus-options.js";
import { colors, print, printJson } from "../output.js";
import { printable } from "../printable.js";

const PAINTS = { ok: colors.green, warning: colors.yellow, failed: colors.red, skipped: colors.dim };

function printCheck({ name, status, detail }: Check): void {
  print(`${PAINTS[status](status.padEnd(7))}  ${name.padEnd(11)}  ${printable(detail)}`);
}

function printAdvice({ slot, retries, latency, turnaroundUs = 0, slaveRates = [], echo }: Findings): void {
  if (slot === undefined) return;
  const flags = `--slot ${slot} --retries ${retries}${latency === undefined ? "" : ` --latency ${latency}`}`;
  print(`\nAs a master, use: ${colors.bold(flags)}`);
  // Only an adapter is tried for its echo: a radio cell has no rates to choose from.
  if (echo === undefined) return;
  const rates = slaveRates.length > 0 ? slaveRates.map(formatRate).join(", ") : "no rate; lengthen the PLC's slot time";
  print(`As a slave under a PLC's standard timing (replies take up to ${formatTime(turnaroundUs)}): ${rates}`);
}

export function define(command: Command): void {
  addBusOptions(command)
    .option("--to <n>", "a station to measure the round trip against", integer("--to", 0, MAX_ADDRESS))
    .option("--count <n>", "how many round trips to measure (default: 50)", integer("--count", 1, 10_000))
    .option("--duration <time>", "how long to listen before sending (default: 1s)", timeText("--duration"))
    .option("--json", "print one JSON document")
    .action(async ({ json, ...options }: Partial<DoctorOptions> & { json?: boolean }) => {
      const findings = await doctor({ ...options, port: requirePort(options.port) }, json ? () => {} : printCheck);
      if (json) printJson(findings);
      else printAdvice(findings);
      if (findings.checks.some(({ status }) => status === "failed")) process.exitCode = 1;
    });
}
