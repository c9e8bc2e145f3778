import type { Command } from "commander";
import { type CaptureListener, FORMATS, type Format } from "../../analyzer/capture-reader.js";
import { Lines, openBrokenJson, openFrameJson } from "../../analyzer/lines.js";
import { readCapture } from "../../analyzer/read-capture.js";
import { oneOf } from "../arguments.js";
import { printable } from "../printable.js";

interface Options {
  readonly format?: Format;
  readonly json?: boolean;
}

export function define(command: Command): void {
  command
    .argument("[file]", "raw bytes, hex text, pcap or pcapng; - is standard input", "-")
    .option("--format <format>", "raw, hex or pcap (default: told from the content)", oneOf("--format", FORMATS))
    .option("--json", "print one JSON object per frame")
    .addHelpText("after", '\nExample:\n  echo "10 08 02 49 53 16" | profibus decode')
    .action(run);
}

function asJson(lines: Lines): CaptureListener {
  return {
    onFrame: (frame) => lines.add(`${openFrameJson(frame)}}`),
    onBroken: (reason, bytes) => lines.add(`${openBrokenJson(reason, bytes)}}`),
  };
}

async function run(file: string, { format, json }: Options): Promise<void> {
  const note = (text: string): unknown => process.stderr.write(`${printable(text)}\n`);
  const lines = new Lines();
  // The words for DP are loaded only when they are needed, since scripts start this command often.
  const listener = json ? asJson(lines) : (await import("../../analyzer/words.js")).inWords((line) => lines.add(line));
  if (file === "-" && process.stdin.isTTY) note("type or paste frames as hex; Ctrl-D ends");
  const warning = await readCapture(file, listener, { format, afterChunk: () => lines.flush() }).finally(() =>
    lines.flush(),
  );
  if (warning !== undefined) note(`warning: ${warning}`);
}
