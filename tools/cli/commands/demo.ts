import type { Command } from "commander";
import { EventLoopClock } from "../../../hal/realtime/event-loop-clock.js";
import { formatRate, formatTime } from "../../../src/text/units.js";
import { BAUD, openSegment, type Segment } from "../demo/segment.js";
import { type Audience, tellStory } from "../demo/story.js";
import { colors, print, printJson, table } from "../output.js";

export function define(command: Command): void {
  command.option("--json", "print one JSON object per line").action(run);
}

const PEOPLE: Audience = {
  chapter: (title) => print(`\n${colors.bold(title)}`),
  fact: (_, text) => print(`  ${colors.green("ok")}  ${text}`),
  aside: (text) => print(`      ${colors.dim(text)}`),
};

const SCRIPTS: Audience = { chapter: () => {}, fact: (fields) => printJson(fields), aside: () => {} };

function introduce(address: string): void {
  print(`${colors.bold("Two PROFIBUS segments, joined by a radio link")}
The wires are simulated, at ${formatRate(BAUD)}. The link is real UDP on this computer.

            master 1   slave 8
  plant  ======+==========+=================[repeater]
                                                ${colors.cyan(`:  udp://${address}`)}
  crane  ======+==========+==========+======[repeater]
            master 2   master 3   slave 9`);
}

async function conclude(segments: readonly Segment[], json: boolean | undefined): Promise<void> {
  const reports = await Promise.all(segments.map(async ({ name, report }) => ({ name, ...(await report()) })));
  if (json) {
    const repeaters = reports.map(({ name, counters, delay, ports }) => [name, { ...counters, delay, ports }]);
    printJson({ event: "totals", repeaters: Object.fromEntries(repeaters) });
    return;
  }
  const rows = reports.map(({ name, counters: { relayedToRadio = 0, relayedToWire = 0 }, delay }) => [
    name,
    relayedToRadio,
    relayedToWire,
    formatTime(delay?.meanUs ?? 0),
  ]);
  print(`\n${table(["repeater", "frames to the radio", "frames to the wire", "mean relay delay"], rows)}

${colors.bold("Next")}
  profibus ports                      find your RS-485 adapter
  profibus scan --port /dev/ttyUSB0   list the stations on a real bus
  profibus repeater --help            carry a real bus over such a link`);
}

async function run({ json }: { readonly json?: boolean }): Promise<void> {
  const clock = new EventLoopClock();
  const segments: Segment[] = [];
  try {
    const plant = await openSegment("plant", clock, { listen: "127.0.0.1:0" });
    segments.push(plant);
    const crane = await openSegment("crane", clock, { connect: [plant.address] });
    segments.push(crane);
    if (json) printJson({ event: "ready", radio: `udp://${plant.address}` });
    else introduce(plant.address);
    await tellStory(plant, crane, json ? SCRIPTS : PEOPLE);
    await conclude(segments, json);
  } finally {
    for (const { bus } of segments.reverse()) await bus.close();
    clock.close();
  }
}
