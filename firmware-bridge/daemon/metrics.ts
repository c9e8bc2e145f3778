import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { Endpoint } from "../../hal/radio/socket.js";
import { formatEndpoint } from "../../hal/radio/spec.js";
import { messageOf, ProfibusError } from "../../src/errors.js";
import type { DaemonReport } from "./daemon-program.js";

const MAX_CONNECTIONS = 32;
const IDLE_LIMIT_MS = 10_000;
/** Every other counter only grows. */
const GAUGES = ["peers", "deepestQueue"];

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;

/** A report in Prometheus's text format. `daemon` is `repeater` or `bridge`. */
export function formatMetrics(daemon: string, { counters, ports, delay }: DaemonReport): string {
  // The format wants all the samples of one name together.
  const families = new Map<string, string[]>();
  const add = (owner: string, counter: string, labels: string, value: number): void => {
    const gauge = GAUGES.includes(counter);
    const name = `profibus_${owner}_${snakeCase(counter)}${gauge ? "" : "_total"}`;
    const lines = families.get(name) ?? [`# TYPE ${name} ${gauge ? "gauge" : "counter"}`];
    families.set(name, [...lines, `${name}${labels} ${value}`]);
  };
  for (const [counter, value] of Object.entries(counters)) add(daemon, counter, "", value);
  for (const [port, own] of Object.entries(ports)) {
    for (const [counter, value] of Object.entries(own)) add("port", counter, `{port=${quoted(port)}}`, value);
  }
  if (delay !== undefined) {
    const name = `profibus_${daemon}_delay_seconds`;
    const seconds = (us: number): number => (delay.count === 0 ? Number.NaN : us / 1e6);
    families.set(name, [
      `# TYPE ${name} summary`,
      `${name}{quantile="0"} ${seconds(delay.minUs)}`,
      `${name}{quantile="1"} ${seconds(delay.maxUs)}`,
      `${name}_sum ${(delay.count * delay.meanUs) / 1e6}`,
      `${name}_count ${delay.count}`,
    ]);
  }
  return `${[...families.values()].flat().join("\n")}\n`;
}

export interface MetricsServer {
  readonly url: string;
  close(): void;
}

/** Serves `GET /metrics`, and nothing else. */
export async function serveMetrics(endpoint: Endpoint, read: () => Promise<string>): Promise<MetricsServer> {
  const server = createServer(async (request, response) => {
    const answer = (status: number, text: string): void => {
      response.writeHead(status, { "content-type": "text/plain; version=0.0.4; charset=utf-8" }).end(text);
    };
    if (request.url?.split("?")[0] !== "/metrics") return answer(404, "the counters are at /metrics\n");
    if (request.method !== "GET" && request.method !== "HEAD") return answer(405, "use GET\n");
    try {
      answer(200, await read());
    } catch (error) {
      answer(503, `${messageOf(error)}\n`);
    }
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = IDLE_LIMIT_MS;
  await once(server.listen(endpoint.port, endpoint.address), "listening").catch(({ code }: NodeJS.ErrnoException) => {
    const cause = `cannot serve metrics on ${formatEndpoint(endpoint)} (${code})`;
    const remedy = "choose a free port from 1024 up, on an address of this computer";
    throw new ProfibusError(code === "EADDRINUSE" ? "port-busy" : "port-denied", `${cause}: ${remedy}`);
  });
  // A connection that cannot be accepted is no reason to stop relaying.
  server.on("error", () => {});
  return {
    url: `http://${formatEndpoint(server.address() as AddressInfo)}/metrics`,
    close: () => server.close().closeAllConnections(),
  };
}
