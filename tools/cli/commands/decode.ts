import type { Command } from "commander";
import { FORMATS } from "../../analyzer/capture-reader.js";
import { printDecoded } from "../../analyzer/print-decoded.js";
import { oneOf } from "../arguments.js";

export function define(command: Command): void {
  command
    .argument("[file]", "raw bytes, hex text, pcap or pcapng; - is standard input", "-")
    .option("--format <format>", "raw, hex or pcap (default: told from the content)", oneOf("--format", FORMATS))
    .option("--json", "print one JSON object per frame")
    .addHelpText("after", '\nExample:\n  echo "10 08 02 49 53 16" | profibus decode')
    .action(printDecoded);
}
