import type { Command } from "commander";
import { type CallResult, type CallStatus, checkCall } from "../../../src/fdl/call.js";
import { BROADCAST, MAX_SAP } from "../../../src/fdl/frame-format.js";
import type { Priority } from "../../../src/fdl/function-code.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { integer, oneOf } from "../arguments.js";
import { note, print, printJson } from "../output.js";
import { addToolOptions, asMaster, TOOL_ADDRESS, type ToolOptions } from "../tool-master.js";

interface SendOptions extends ToolOptions {
  readonly to: number;
  readonly service: "srd" | "sda" | "sdn";
  readonly priority: Priority;
  readonly dsap?: number;
  readonly ssap?: number;
}

const FAILURES: Record<Exclude<CallStatus, "ok">, string> = {
  "no-reply": "did not reply, but may have executed the request: check --to, --baud, --slot and the wiring",
  "user-error": "refused the request (UE): check the data",
  "no-resources": "has no room for the request (RR): try again, or send less",
  "sap-inactive": "does not serve that SAP now (RS): check --dsap",
  "not-taken": "replied, but did not take the request's data (RDL or RDH): try again",
};

function describe({ status, data, urgent }: CallResult, service: string): string {
  if (data.length > 0) return `${status}${urgent ? ", high priority" : ""}: ${toHex(data, " ")}`;
  return status !== "ok" ? status : service === "sdn" ? "ok: sent" : "ok: acknowledged, no data";
}

export function define(command: Command): void {
  command
    .argument("[hex...]", "the request's data")
    .requiredOption("--to <address>", "the station to ask; 127 broadcasts an sdn", integer("--to", 0, BROADCAST))
    .option("--service <service>", "srd, sda or sdn", oneOf("--service", ["srd", "sda", "sdn"]), "srd")
    .option("--priority <priority>", "high or low", oneOf("--priority", ["high", "low"]), "high")
    .option("--dsap <sap>", "the responder's SAP", integer("--dsap", 0, MAX_SAP))
    .option("--ssap <sap>", "our own SAP", integer("--ssap", 0, MAX_SAP));
  addToolOptions(command).action(async (hex: string[], options: SendOptions) => {
    const { to, service, priority, dsap, ssap } = options;
    const request = { to, service, priority, dsap, ssap, data: parseHex(hex.join(" ")) };
    checkCall(request, options.address ?? TOOL_ADDRESS);
    await asMaster(options, async (master) => {
      const result = await master.request({ ...request, timeout: options.timeout });
      const { status, data, executed, urgent } = result;
      if (options.json) printJson({ status, data, executed, urgent });
      else print(describe(result, service));
      if (status === "ok") return;
      note(`station ${to} ${FAILURES[status]}`);
      process.exitCode = 1;
    });
  });
}
