import { appendFileSync, closeSync, constants, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { openBus, startMaster } from "profibus-ts";
import { expect, onTestFinished, test } from "vitest";
import { loadLibc } from "../../../hal/realtime/libc.js";
import { runCli, scratch, startReady } from "../../support/cli.js";
import { corpusPath, describeCorpus } from "../../support/corpus.js";
import { openLink, openPty, virtualBus } from "../../support/pty.js";
import { pcapFile, read, START_UP } from "./captures.js";

const framesOf = (events) => events.filter(({ type }) => type).map(({ hex }) => hex);

async function sniff(...args) {
  const { code, stdout, stderr } = await runCli(["sniff", "--json", ...args]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return stdout.trimEnd().split("\n").map(JSON.parse);
}

test.each([{}, { PROFIBUS_PORTABLE: "1" }])("it sends nothing, and its pcap survives a kill (%o)", async (env) => {
  const pty = openPty();
  const pcap = join(scratch(), "live.pcap");
  const sniffer = await startReady(["sniff", "--port", pty.path, "--baud", "19200", "--pcap", pcap], { env });
  pty.write(START_UP.join(""));
  await sniffer.event({ event: "finding", kind: "start-up", station: 8 });
  await sniffer.stop("SIGKILL");
  const frames = sniffer.events.filter(({ type }) => type);
  expect(framesOf(frames)).toEqual(START_UP);
  expect(frames[3]).toMatchObject({ da: 2, sa: 8, ssap: 60, service: "Slave_Diag" });
  expect(read(readFileSync(pcap))).toEqual({ lines: START_UP, times: frames.map(({ timeUs }) => timeUs) });
  expect(pty.hex).toBe("");
});

test("it finds the bit rate, and finds it again when the bus changes to another", async () => {
  const pty = openPty();
  const probe = openSync(pty.path, constants.O_RDWR | constants.O_NOCTTY);
  const sniffer = await startReady(["sniff", "--port", pty.path, "--baud", "auto"]);
  let busRate = 187_500;
  // A UART at another rate than the bus's makes garbage of it.
  const timer = setInterval(() => {
    const termios = new Uint32Array(11);
    loadLibc().ioctl(probe, 0x802c542a, termios);
    pty.write(termios[10] === busRate ? START_UP.join("") : "00fe80e51e".repeat(40));
  }, 25);
  onTestFinished(() => {
    clearInterval(timer);
    closeSync(probe);
  });
  expect(await sniffer.event({ event: "baud" })).toEqual({ event: "baud", baud: 187_500 });
  await sniffer.event({ kind: "start-up" });
  busRate = 1_500_000;
  await sniffer.event({ event: "baud", baud: 1_500_000 });
});

test("on the virtual bus it knows the wire's rate, and ends with a summary", async () => {
  const { paths } = await virtualBus(2, { baud: 93_750 });
  const sniffer = await startReady(["sniff", "--port", paths[0]]);
  openLink(paths[1]).write(START_UP.join(""));
  await sniffer.event({ kind: "start-up" });
  expect((await sniffer.stop("SIGINT")).code).toBe(0);
  expect(sniffer.events.slice(0, 2)).toEqual([{ event: "ready" }, { event: "baud", baud: 93_750 }]);
  expect(sniffer.events.at(-1)).toMatchObject({ event: "summary", frames: 12, brokenFrames: 0 });
});

test("it listens in a radio cell", async () => {
  const cell = await openBus({ port: "udp://127.0.0.1:0", listen: true, slot: "20ms" });
  onTestFinished(() => cell.close());
  await startMaster(cell, { address: 0, hsa: 1 });
  const sniffer = await startReady(["sniff", "--port", `udp://127.0.0.1:${cell.endpoint.port}`]);
  expect(await sniffer.event({ kind: "ring" })).toMatchObject({ message: "master 0 is alone in the ring" });
});

test("filters keep a service's replies, and apply to the saved file", async () => {
  const capture = pcapFile(["dc0202", "100902495416", ...START_UP]);
  const saved = join(scratch(), "part.pcap");
  const events = await sniff(capture, "--service", "Set_Prm,chk-cfg", "--pcap", saved, "--link-type", "147");
  expect(framesOf(events)).toEqual(START_UP.slice(4, 8));
  expect([read(readFileSync(saved)).lines, readFileSync(saved)[20]]).toEqual([START_UP.slice(4, 8), 147]);
  expect(framesOf(await sniff(capture, "--station", "8"))).toEqual(START_UP);
});

test("a capture that is damaged further on still gets its summary", async () => {
  const capture = pcapFile(START_UP);
  appendFileSync(capture, Buffer.alloc(16, 0xff));
  expect(await runCli(["sniff", capture, "--summary"])).toEqual({
    code: 2,
    stdout: expect.stringContaining("slave 8 completes its start-up"),
    stderr: expect.stringContaining("damaged at byte"),
  });
});

test("a wrong call is refused, and harms no capture", async () => {
  const capture = pcapFile(START_UP);
  const pty = openPty();
  const calls = [
    [[], "either --port"],
    [[capture, "--service", "diagnose"], "slave-diag"],
    [[capture, "--pcap", capture], "being read"],
    [["missing.pcap", "--pcap", capture], "no such file"],
    [["--port", join(scratch(), "missing"), "--pcap", capture], "missing"],
    [[capture, "--pcap", pty.path], "is a device"],
  ];
  for (const [args, message] of calls) {
    expect(await runCli(["sniff", ...args])).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
  }
  expect(read(readFileSync(capture)).lines).toEqual(START_UP);
});

describeCorpus("real captures", () => {
  const conclusions = async (name) => (await sniff(corpusPath("captures", `${name}.bin`), "--summary"))[0];

  test.each([
    ["siemens-master", "start-up", 26, "52 bytes in, 14 out"],
    ["pc-master", "extended-diagnosis", 26, "82 3d"],
    ["stm32-slave", "config-fault", 15, "slave 15 refuses its configuration"],
    ["noisy-1500k", "noise", undefined, "termination"],
  ])("%s shows %s, and no station or shared address that is not there", async (name, kind, station, words) => {
    const { findings, stations } = await conclusions(name);
    const finding = findings.find((candidate) => candidate.kind === kind);
    expect([finding.station, finding.message]).toEqual([station, expect.stringContaining(words)]);
    expect(findings.filter((other) => other.kind === "duplicate-address")).toEqual([]);
    expect(stations.map(({ role }) => role)).toEqual(["master", "slave"]);
  });
});
