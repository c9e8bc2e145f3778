import { readFileSync } from "node:fs";
import { createInterface, type Interface } from "node:readline";
import { messageOf } from "../../../src/errors.js";
import { note, printEvent } from "../output.js";
import { printable } from "../printable.js";
import { liveTable, type Picture } from "./live-table.js";

const FRAME_MS = 100;
/** 244 bytes as `0x00, ` fit several times. */
const MAX_LINE = 8192;
const ERASE_DOWN = "\x1b[J";
/** A line that wrapped would spoil the count of lines to go up. */
const WRAP_OFF = "\x1b[?7l";
const WRAP_ON = "\x1b[?7h";
const up = (lines: number): string => `\x1b[${lines}A`;

export type DpEvent = { event: string } & Record<string, unknown>;

/** The user's side of a running master or slave: a live table on a terminal, otherwise a line for each event. */
export class DpConsole {
  readonly #json: boolean | undefined;
  readonly #foreground = inForeground();
  readonly #live: boolean;
  #end = (): void => {};

  constructor(options: { readonly json?: boolean; readonly log?: boolean }) {
    this.#json = options.json;
    this.#live =
      !options.json && !options.log && process.stdout.isTTY && process.env.TERM !== "dumb" && this.#foreground;
  }

  /** Something that the live table shows by itself. */
  change(event: DpEvent, text: string): void {
    if (!this.#live) printEvent(this.#json, event, text);
  }

  /** Something that happens once, and so stays above the live table. */
  event(event: DpEvent, text: string): void {
    if (this.#live) note(text);
    else printEvent(this.#json, event, text);
  }

  /** Starts drawing, and hands each line of standard input to `obey`. A line that fails is reported and ends nothing. */
  start(picture: () => Picture, obey: (line: string) => Promise<void>): void {
    const take = (line: string): void => {
      const text = line.trim();
      if (text === "" || text.startsWith("#")) return;
      obey(text).catch((error: unknown) => note(`error: ${messageOf(error)}`));
    };
    const editor = this.#live && process.stdin.isTTY ? lineEditor(take) : undefined;
    const reads = editor === undefined && (this.#foreground || !process.stdin.isTTY);
    if (reads) readLines(take);
    const endDrawing = this.#live ? draw(picture, editor) : undefined;
    this.#end = () => {
      editor?.removeAllListeners("close").close();
      if (reads) process.stdin.destroy();
      endDrawing?.();
    };
  }

  end(): void {
    this.#end();
    this.#end = () => {};
  }
}

/** A background job that touches its terminal's input is suspended, which would take it off the bus. */
function inForeground(): boolean {
  try {
    const stat = readFileSync("/proc/self/stat", "utf8");
    const [, , group, , , terminalGroup] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return terminalGroup === "-1" || terminalGroup === group;
  } catch {
    return true;
  }
}

/** The end of standard input ends nothing, so that the command can run as a service. */
function readLines(take: (line: string) => void): void {
  let pending = "";
  const finish = (line: string): void => {
    if (line.length <= MAX_LINE) take(line);
    else note(`error: a line of more than ${MAX_LINE} characters was ignored`);
  };
  process.stdin
    .setEncoding("utf8")
    .on("data", (chunk: string) => {
      const lines = (pending + chunk).split(/[\r\n]/);
      pending = (lines.pop() as string).slice(0, MAX_LINE + 1);
      for (const line of lines) finish(line);
    })
    .on("end", () => finish(pending))
    .on("error", (error) => note(`warning: standard input cannot be read: ${error.message}`));
}

/** It edits the line and keeps a history, but draws nothing: the line is part of the table's frame. */
function lineEditor(take: (line: string) => void): Interface {
  const stop = (): void => void process.emit("SIGINT");
  return createInterface({ input: process.stdin, terminal: true })
    .on("line", take)
    .on("SIGINT", stop)
    .on("close", stop)
    .on("error", stop)
    .on("SIGTSTP", () => note("Ctrl-Z would take this station off the bus; Ctrl-C ends it in good order"));
}

/**
 * Returns the function that ends the drawing and takes the table away, since its values are then no longer live.
 * log-update does not serve here: it ends the process on a signal, before the outputs are safe.
 */
function draw(picture: () => Picture, editor: Interface | undefined): () => void {
  const { stdout, stderr, stdin } = process;
  let shown = "";
  const replace = (next: string): void => {
    const above = shown.split("\n").length - 1;
    if (next !== shown) stdout.write(`\r${above > 0 ? up(above) : ""}${ERASE_DOWN}${WRAP_OFF}${next}${WRAP_ON}`);
    shown = next;
  };
  const frame = (): void => {
    // A serial console does not know its size, and gives zeros.
    const width = stdout.columns || 80;
    replace(`${liveTable(picture(), width, (stdout.rows || 24) - 2)}\n${editor ? prompt(editor, width) : ""}`);
  };
  const timer = setInterval(frame, FRAME_MS);
  if (editor) stdin.on("keypress", frame);
  // Warnings come from many places, and each must land above the table.
  const { write } = stderr;
  stderr.write = (...args: unknown[]) => {
    replace("");
    return Reflect.apply(write, stderr, args);
  };
  frame();
  return () => {
    clearInterval(timer);
    stdin.off("keypress", frame);
    stderr.write = write;
    replace("");
  };
}

/** The part of the line around the cursor that fits, with the cursor in its place. */
function prompt({ line, cursor }: Interface, width: number): string {
  const start = Math.max(0, cursor - (width - 4));
  const before = `> ${printable(line.slice(start, cursor))}`;
  return `${before}${printable(line.slice(cursor, start + width - 3))}\r${before}`;
}
