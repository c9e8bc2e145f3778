import { type Stats, statSync } from "node:fs";
import type { Command } from "commander";
import type { RadioOptions } from "../../../hal/radio/resolve.js";
import { ProfibusError } from "../../../src/errors.js";
import { BROADCAST } from "../../../src/fdl/frame-format.js";
import { checkStandardRate } from "../../../src/fdl/parameters.js";
import { formatRate, parseRate, type Time } from "../../../src/text/units.js";
import { FORMATS, type Format } from "../../analyzer/capture-reader.js";
import { parseService } from "../../analyzer/filter.js";
import { epochOffsetUs, type LiveSource, type SourceEvent, type SourceListener } from "../../analyzer/live-source.js";
import { LINK_PROFIBUS, LINK_USER0, type LinkType } from "../../analyzer/pcap-format.js";
import { PcapWriter } from "../../analyzer/pcap-writer.js";
import { readCapture } from "../../analyzer/read-capture.js";
import { Sniffer } from "../../analyzer/sniffer.js";
import { integer, named, oneOf, timeText } from "../arguments.js";
import { addLifetimeOptions, type LifetimeOptions, untilStopped } from "../lifetime.js";
import { note, printJson } from "../output.js";
import { printable } from "../printable.js";
import { addRadioOptions } from "../radio-options.js";

interface Options extends LifetimeOptions, RadioOptions {
  readonly port?: string;
  readonly baud?: number | "auto";
  readonly latency?: Time;
  readonly rs485?: boolean;
  readonly format?: Format;
  readonly station?: number[];
  readonly service?: string[];
  readonly frames?: boolean;
  readonly summary?: boolean;
  readonly pcap?: string;
  readonly linkType?: LinkType;
}

/** At most this much of a capture is lost when the process is killed. */
const FLUSH_MS = 20;

/** A parser for an option that takes a list with commas, and may be repeated. */
function listOf<T>(parse: (word: string) => T | readonly T[]): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, ...text.split(",").flatMap((word) => parse(word.trim()))];
}

export function define(command: Command): void {
  const rate = named("--baud", (text) => (text.toLowerCase() === "auto" ? "auto" : parseRate(text)));
  const linkType = oneOf("--link-type", [`${LINK_PROFIBUS}`, `${LINK_USER0}`]);
  command
    .argument("[file]", "a saved capture in place of a port: pcap, pcapng, raw bytes or hex; - is standard input")
    .option("--port <device>", "a serial device, or udp://HOST:PORT to listen in that radio cell")
    .option("--baud <rate>", "bit rate, such as 187.5k, or auto to find it (default: auto)", rate)
    .option("--latency <time>", "how long the adapter may hold received bytes (default: 16ms)", timeText("--latency"))
    .option("--rs485", "let the Linux driver hold the transceiver in receive by RTS")
    .option(
      "--format <format>",
      "of the file: raw, hex or pcap (default: from its content)",
      oneOf("--format", FORMATS),
    )
    .option("--station <addresses>", "only from or to these, as 8 or 8,9", listOf(integer("--station", 0, BROADCAST)))
    .option("--service <names>", "only these, as slave-diag,set-prm", listOf(named("--service", parseService)))
    .option("--frames", "list the frames, in place of the live view on a terminal")
    .option("--summary", "print only the stations and the conclusions, at the end")
    .option("--pcap <file>", "save the frames that pass the filters")
    .option("--link-type <type>", "of the pcap file: 257 (default), or 147 for Wireshark", (text) =>
      Number(linkType(text)),
    );
  addRadioOptions(addLifetimeOptions(command))
    .addHelpText(
      "after",
      "\nExamples:\n  profibus sniff --port /dev/ttyUSB0 --pcap line1.pcap\n  profibus sniff line1.pcap --summary",
    )
    .action(run);
}

const wrongCall = (message: string): ProfibusError => new ProfibusError("invalid-argument", message);

function statusOf(path: string): Stats | undefined {
  try {
    return statSync(path === "-" ? "/dev/stdin" : path);
  } catch {
    return undefined;
  }
}

function checkPcapPath(pcap: string, file: string | undefined): void {
  if (pcap === "-") throw wrongCall("--pcap needs a file, or a named pipe for Wireshark to read live");
  const [target, source] = [statusOf(pcap), file === undefined ? undefined : statusOf(file)];
  if (target?.isCharacterDevice() && pcap !== "/dev/null") throw wrongCall(`--pcap: ${pcap} is a device: name a file`);
  if (target !== undefined && target.ino === source?.ino && target.dev === source.dev) {
    throw wrongCall(`--pcap: ${pcap} is the capture that is being read: name another file`);
  }
}

async function run(file: string | undefined, options: Options): Promise<void> {
  const { port, pcap, linkType, frames, summary, json = false } = options;
  if ((file === undefined) === (port === undefined)) {
    throw wrongCall('give either --port DEVICE ("profibus ports" lists them) or a capture file');
  }
  if (frames && summary) throw wrongCall("--frames and --summary exclude each other: give one");
  if (pcap !== undefined) checkPcapPath(pcap, file);
  const live =
    port !== undefined && process.stdout.isTTY && process.env.TERM !== "dumb" && !json && !frames && !summary;
  const filter = { stations: options.station, services: options.service };
  const sniffer = new Sniffer({ ...filter, json, list: !live && !summary, keepRecent: live });
  // An older capture of that name is kept until there is something to replace it with.
  const startSaving = (): void => {
    if (pcap !== undefined) sniffer.pcap ??= new PcapWriter(pcap, { linkType });
  };
  try {
    if (port === undefined) await analyse(file as string, options, sniffer, startSaving);
    else await watch(port, options, sniffer, startSaving, live);
    sniffer.printSummary();
  } catch (error) {
    // What came before a damaged place, or before the disk was full, is still worth its conclusions.
    if (sniffer.summary().frames > 0) sniffer.printSummary();
    throw error;
  } finally {
    await sniffer.flush();
    sniffer.pcap?.close();
  }
  if (sniffer.unprinted > 0) note(`warning: ${sniffer.unprinted} frames were not printed, as the reader was too slow`);
}

async function analyse(file: string, options: Options, sniffer: Sniffer, startSaving: () => void): Promise<void> {
  const stop = new AbortController();
  const showProgress = process.stderr.isTTY && (options.summary || !process.stdout.isTTY);
  let shownMs = performance.now();
  const afterChunk = (share: number | undefined): Promise<void> => {
    if (showProgress && share !== undefined && performance.now() - shownMs > 500) {
      shownMs = performance.now();
      process.stderr.write(`reading: ${Math.floor(share * 100)} %\r`);
    }
    return sniffer.flush();
  };
  const saving = (): Sniffer => {
    startSaving();
    return sniffer;
  };
  const reading = readCapture(
    file,
    { onFrame: (...heard) => saving().onFrame(...heard), onBroken: (...heard) => saving().onBroken(...heard) },
    { format: options.format, afterChunk, signal: stop.signal },
  );
  await untilStopped(options.duration, reading).finally(() => {
    stop.abort();
    if (showProgress) process.stderr.write("\x1b[K");
  });
  const warning = await reading;
  startSaving();
  if (warning !== undefined) note(`warning: ${warning}`);
}

async function openSource(port: string, options: Options, listener: SourceListener): Promise<LiveSource> {
  const { baud = "auto" } = options;
  if (/^udp:/i.test(port)) {
    const { openRadioSource } = await import("../../analyzer/radio-source.js");
    return openRadioSource({ ...options, port, baud: baud === "auto" ? undefined : baud }, listener);
  }
  if (baud !== "auto") checkStandardRate(baud);
  return (await import("../../analyzer/serial-source.js")).openSerialSource({ ...options, port, baud }, listener);
}

function eventWords(event: SourceEvent): string {
  if (event.event === "link") return event.up ? "the port is up" : `the port is down: ${event.cause}`;
  if (event.event !== "baud") return event.event === "warning" ? `warning: ${event.message}` : event.message;
  return event.baud === undefined ? "any bit rate works on this pseudo-terminal" : `bit rate ${formatRate(event.baud)}`;
}

async function watch(port: string, options: Options, sniffer: Sniffer, startSaving: () => void, live: boolean) {
  const { baud = "auto", json } = options;
  const showLive = live ? (await import("../../analyzer/live-view.js")).showLive : undefined;
  let rate = baud !== "auto" ? `bit rate ${formatRate(baud)}` : /^udp:/i.test(port) ? "radio" : "finding the bit rate";
  let news = "";
  const source = await openSource(port, options, {
    onFrame: (frame, timeUs) => sniffer.onFrame(frame, timeUs),
    onBroken: (reason, bytes, timeUs) => sniffer.onBroken(reason, bytes, timeUs),
    onEvent: (event) => {
      if (event.event === "baud") rate = eventWords(event);
      news = event.event === "baud" ? "" : `; ${eventWords(event)}`;
      if (json && (event.event === "baud" || event.event === "link")) sniffer.print(JSON.stringify(event));
      else if (!live) note(eventWords(event));
    },
  });
  let endView: (() => void) | undefined;
  let timer: NodeJS.Timeout | undefined;
  try {
    startSaving();
    const failed = new Promise<void>((_, fail) => {
      timer = setInterval(
        () =>
          Promise.resolve()
            .then(() => sniffer.flush())
            .catch(fail),
        FLUSH_MS,
      );
    });
    const stopped = untilStopped(options.duration, Promise.race([source.closed, failed]));
    if (json) printJson({ event: "ready" });
    else if (!live) note(`listening on ${port}; Ctrl-C ends`);
    endView = showLive?.(() => {
      const nowUs = epochOffsetUs(0);
      const { recent, originUs, lastUs = nowUs } = sniffer;
      const silenceUs = nowUs - lastUs;
      return { title: `${port}: ${rate}${news}`, summary: sniffer.summary(), recent, originUs, silenceUs };
    });
    await stopped;
  } finally {
    clearInterval(timer);
    await source.close();
    endView?.();
  }
  if (live) sniffer.print(printable(`${port}: ${rate}`));
}
