import picocolors from "picocolors";
import { toHex } from "../../src/text/hex.js";
import { printable } from "./printable.js";

/** Colours, which are plain text unless standard output is a terminal. */
export const colors = picocolors.createColors(process.stdout.isTTY === true && picocolors.isColorSupported);

/** A result, on standard output. */
export function print(line = ""): void {
  process.stdout.write(`${line}\n`);
}

/** One JSON document on one line. Bytes become hex. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value, (_, item: unknown) => (item instanceof Uint8Array ? toHex(item) : item)));
}

/** Progress, a warning or a hint, on standard error. */
export function note(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export function describeLink({ up, cause }: { readonly up: boolean; readonly cause: string }): string {
  return `port ${up ? "up" : "down"}: ${cause}`;
}

/** One event of a long-running command: a JSON line, or a line for people. */
export function printEvent(
  json: boolean | undefined,
  event: { event: string } & Record<string, unknown>,
  text: string,
) {
  if (json) printJson(event);
  else print(printable(text));
}

export type Cell = string | number | { readonly text: string; readonly paint: (text: string) => string };

/** An aligned table. Cells are made printable; a column of numbers or of figures with a unit is set to the right. */
export function table(head: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const textOf = (cell: Cell = ""): string => printable(typeof cell === "object" ? cell.text : String(cell));
  const columns = head.map((title, column) => {
    const texts = rows.map((row) => textOf(row[column]));
    return {
      width: texts.reduce((widest, text) => Math.max(widest, text.length), textOf(title).length),
      right: texts.every((text) => /^(-?[\d.,]+ ?(%|[mu]?s|bit|[kM])?|-|)$/.test(text)),
    };
  });
  const line = (cells: readonly Cell[]): string =>
    columns
      .map(({ width, right }, column) => {
        const cell = cells[column];
        const text = textOf(cell);
        const painted = typeof cell === "object" ? cell.paint(text) : text;
        const padding = " ".repeat(width - text.length);
        return right ? padding + painted : painted + padding;
      })
      .join("  ")
      .trimEnd();
  return [colors.bold(line(head)), ...rows.map(line)].join("\n");
}
