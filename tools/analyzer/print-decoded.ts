import { printable } from "../cli/printable.js";
import type { CaptureListener, Format } from "./capture-reader.js";
import { Lines, openBrokenJson, openFrameJson } from "./lines.js";
import { readCapture } from "./read-capture.js";
import { inWords } from "./words.js";

interface Options {
  readonly format?: Format;
  readonly json?: boolean;
}

function asJson(lines: Lines): CaptureListener {
  return {
    onFrame: (frame) => lines.add(`${openFrameJson(frame)}}`),
    onBroken: (reason, bytes) => lines.add(`${openBrokenJson(reason, bytes)}}`),
  };
}

/** Prints the frames of a capture, one a line. */
export async function printDecoded(file: string, { format, json }: Options): Promise<void> {
  const note = (text: string): unknown => process.stderr.write(`${printable(text)}\n`);
  const lines = new Lines();
  const listener = json ? asJson(lines) : inWords((line) => lines.add(line));
  if (file === "-" && process.stdin.isTTY) note("type or paste frames as hex; Ctrl-D ends");
  const warning = await readCapture(file, listener, { format, afterChunk: () => lines.flush() }).finally(() =>
    lines.flush(),
  );
  if (warning !== undefined) note(`warning: ${warning}`);
}
