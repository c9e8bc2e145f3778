import type { Command } from "commander";
import { type Daemon, type DaemonPlan, startDaemon } from "../../firmware-bridge/daemon/daemon.js";
import type { DaemonReport } from "../../firmware-bridge/daemon/daemon-program.js";
import { formatMetrics, type MetricsServer, serveMetrics } from "../../firmware-bridge/daemon/metrics.js";
import { resolveAddress } from "../../hal/radio/resolve.js";
import { formatEndpoint } from "../../hal/radio/spec.js";
import type { Counters } from "../../src/phl/port.js";
import { formatRate, formatTime, parseTime } from "../../src/text/units.js";
import { named } from "./arguments.js";
import { addLifetimeOptions, type LifetimeOptions, untilStopped } from "./lifetime.js";
import { note, print, printEvent, printJson, table } from "./output.js";

export interface DaemonOptions extends LifetimeOptions {
  readonly metrics?: string;
  /** In microseconds. */
  readonly interval?: number;
}

function interval(text: string): number {
  const us = parseTime(text);
  if (us >= 1e4 && us <= 24 * 3.6e9) return us;
  throw new Error(`use a time from 10ms to 24h, not ${text}`);
}

/** Adds the options that the repeater and the bridge share. */
export function addDaemonOptions(command: Command): Command {
  return addLifetimeOptions(command)
    .option("--interval <time>", "print the counters this often, not only at the end", named("--interval", interval))
    .option("--metrics <[host:]port>", "serve the counters to Prometheus; on loopback unless a host is given");
}

const words = (counter: string): string => counter.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

function printReport(kind: string, event: string, report: DaemonReport, json: boolean | undefined): void {
  const { counters, ports, delay } = report;
  if (json) {
    printJson({ event, ...counters, delay, ports });
    return;
  }
  // Each part's first counter always shows, so that an idle one is seen to be idle.
  const rowsOf = (part: string, own: Counters) =>
    Object.entries(own)
      .filter(([, value], index) => value > 0 || index === 0)
      .map(([counter, value], index) => [index === 0 ? part : "", words(counter), value]);
  const rows = [[kind, counters] as const, ...Object.entries(ports)].flatMap(([part, own]) => rowsOf(part, own));
  print(`\n${table(["part", "counter", "total"], rows)}`);
  if (delay === undefined) return;
  const figures = { least: delay.minUs, mean: delay.meanUs, most: delay.maxUs };
  const measured = Object.entries(figures).map(([name, us]) => `${name} ${formatTime(us)}`);
  print(`relay delay: ${delay.count === 0 ? "no frame was relayed" : measured.join(", ")}`);
}

function printReady({ ports }: DaemonPlan<unknown>, daemon: Daemon, metrics: string | undefined, json?: boolean): void {
  const places = Object.entries(ports).map(([name, spec]) => {
    if (spec.kind === "serial") return [name, spec.path, `${name} on ${spec.path} at ${formatRate(spec.baud)}`];
    const url = `udp://${formatEndpoint(spec.base ?? daemon.endpoints[name] ?? spec.bind)}`;
    return [name, url, `${name} ${spec.base === undefined ? "listens on" : "connects to"} ${url}`];
  });
  const text = [...places.map(([, , line]) => line), ...(metrics ? [`counters at ${metrics}`] : [])].join("; ");
  printEvent(json, { event: "ready", ports: Object.fromEntries(places), metrics }, `ready: ${text}`);
}

/** Runs a daemon until it is told to stop: prints its events, serves its counters, and ends with its totals. */
export async function runDaemon<Config>(kind: string, plan: DaemonPlan<Config>, options: DaemonOptions): Promise<void> {
  const { json } = options;
  const endpoint = options.metrics === undefined ? undefined : await resolveAddress(options.metrics);
  const daemon = await startDaemon(plan, (message) => note(`warning: ${message}`));
  let server: MetricsServer | undefined;
  let timer: NodeJS.Timeout | undefined;
  try {
    server = endpoint && (await serveMetrics(endpoint, async () => formatMetrics(kind, await daemon.report())));
    const stopped = untilStopped(options.duration, daemon.ended);
    printReady(plan, daemon, server?.url, json);
    daemon.listen(({ fields, text }) => printEvent(json, fields, text));
    if (options.interval !== undefined) {
      // A daemon that has died is reported once, through `stopped`.
      const show = (report: DaemonReport): void => printReport(kind, "counters", report, json);
      timer = setInterval(() => daemon.report().then(show, () => {}), options.interval / 1000);
    }
    await stopped;
    clearInterval(timer);
    const totals = await daemon.report();
    await daemon.close();
    printReport(kind, "totals", totals, json);
  } finally {
    clearInterval(timer);
    server?.close();
    await daemon.close();
  }
}
