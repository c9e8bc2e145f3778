import { toHex } from "../../../src/text/hex.js";
import { type Cell, colors, table } from "../output.js";
import { printable } from "../printable.js";

export interface SlaveRow {
  readonly name: string;
  readonly address: number;
  readonly state: string;
  /** The bytes, or a word in place of those that must not be taken for live ones. */
  readonly inputs: Uint8Array | string;
  readonly outputs: Uint8Array | string;
  /** What is amiss, in words. */
  readonly messages: readonly string[];
}

export interface Picture {
  readonly title: string;
  readonly slaves: readonly SlaveRow[];
  readonly hint: string;
}

const HEAD = ["Slave", "Addr", "State", "Inputs", "Outputs"];
const NAME_WIDTH = 24;
const STATE_WIDTH = "wait-parameters".length;
const GAPS = 2 * (HEAD.length - 1);
/** The title, the head, the hint and two empty lines. */
const FIXED_LINES = 5;

const inTrouble = ({ state, messages }: SlaveRow): boolean => state !== "data-exchange" || messages.length > 0;

function cut(text: string, width: number): string {
  const safe = printable(text);
  return safe.length > width ? `${safe.slice(0, width - 1)}…` : safe;
}

/** A frame of at most `height` lines: one taller than the terminal could not be drawn over. */
export function liveTable({ title, slaves, hint }: Picture, width: number, height: number): string {
  const room = Math.max(2, height - FIXED_LINES);
  const messages = slaves
    .flatMap(({ name, messages }) => messages.map((message) => printable(`${name}: ${message}`)))
    .flatMap((line) => line.match(new RegExp(`.{1,${width}}(?= |$)|.{${width}}`, "g")) ?? [])
    .slice(0, Math.max(room - slaves.length, Math.floor(room / 3)));
  const tableRoom = room - messages.length;
  const fits = slaves.length <= tableRoom;
  const shown = fits
    ? slaves
    : [...slaves.filter(inTrouble), ...slaves.filter((slave) => !inTrouble(slave))].slice(0, tableRoom - 1);

  const nameWidth = Math.min(NAME_WIDTH, Math.max(5, ...shown.map(({ name }) => printable(name).length)));
  const bytes = Math.max(4, Math.floor((width - nameWidth - "Addr".length - STATE_WIDTH - GAPS) / 3));
  const longest = (side: "inputs" | "outputs"): number =>
    Math.max(3, ...shown.map((slave) => (typeof slave[side] === "string" ? 0 : slave[side].length)));
  const outputsPerLine = Math.min(longest("outputs"), Math.max(Math.floor(bytes / 2), bytes - longest("inputs")));
  const rowsOf = (most: number): Cell[][] =>
    shown.flatMap((slave) =>
      slaveRows(
        slave,
        linesOf(slave.inputs, bytes - outputsPerLine, most),
        linesOf(slave.outputs, outputsPerLine, most),
      ),
    );
  const whole = rowsOf(Number.POSITIVE_INFINITY);
  const rows = fits && whole.length <= tableRoom ? whole : rowsOf(Math.max(1, Math.floor(tableRoom / slaves.length)));
  return [
    cut(title, width),
    "",
    table(HEAD, rows),
    ...(fits ? [] : [`and ${slaves.length - shown.length} more slaves; a taller window shows them`]),
    "",
    ...messages.map((line) => colors.yellow(line.trim())),
    colors.dim(cut(hint, width)),
  ].join("\n");
}

function linesOf(data: Uint8Array | string, room: number, most: number): string[] {
  if (typeof data === "string") return [data];
  // A byte's offset is easier to count in lines of 4, 8, 12 or 16.
  const perLine = data.length > room && room > 4 ? room - (room % 4) : room;
  const count = Math.ceil(data.length / perLine);
  return Array.from({ length: Math.min(count, most) }, (_, line) => {
    const last = line === most - 1 && count > most;
    return toHex(data.subarray(line * perLine, (line + 1) * perLine - (last ? 1 : 0)), " ") + (last ? " …" : "");
  });
}

function slaveRows(slave: SlaveRow, inputs: readonly string[], outputs: readonly string[]): Cell[][] {
  const paint = slave.state !== "data-exchange" ? colors.red : inTrouble(slave) ? colors.yellow : colors.green;
  const first = [cut(slave.name, NAME_WIDTH), slave.address, { text: slave.state.padEnd(STATE_WIDTH), paint }];
  // The trailing space keeps a byte such as 10 from being set to the right as a number.
  const cell = (text = ""): string => `${text} `;
  return Array.from({ length: Math.max(1, inputs.length, outputs.length) }, (_, line) => [
    ...(line === 0 ? first : ["", "", ""]),
    cell(inputs[line]),
    cell(outputs[line]),
  ]);
}
