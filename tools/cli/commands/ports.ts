import type { Command } from "commander";
import { listPorts, type PortInfo } from "../../../hal/serial/list-ports.js";
import { type Cell, colors, note, print, printJson, table } from "../output.js";

function row(port: PortInfo): Cell[] {
  return [
    port.path,
    port.driver ?? "",
    [port.manufacturer, port.product].filter(Boolean).join(" "),
    port.vendorId === undefined ? "" : `${port.vendorId}:${port.productId}`,
    port.accessible === false ? { text: "denied", paint: colors.red } : port.accessible ? "yes" : "",
    port.stablePath ?? "",
  ];
}

export function define(command: Command): void {
  command.option("--json", "print one JSON document").action(async ({ json }: { json?: boolean }) => {
    const ports = await listPorts();
    if (json) printJson(ports);
    else if (ports.length === 0) note('no serial port: plug an adapter in, or make virtual ones with "profibus bus"');
    else print(table(["port", "driver", "adapter", "USB id", "access", "stable name"], ports.map(row)));
  });
}
