import { expect, test } from "vitest";
import { runCli, scratch, startCli } from "../../support/cli.js";
import { corpusPath, corpusTable, describeCorpus } from "../../support/corpus.js";
import { openPty } from "../../support/pty.js";
import { pcapFile, START_UP } from "./captures.js";

async function decode(args, input = undefined) {
  const { code, stdout, stderr } = await runCli(["decode", "--json", ...args], { input });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return stdout.trimEnd().split("\n").map(JSON.parse);
}

test("JSON has what each frame has, and a reason for the rest", async () => {
  expect(await decode([], "dc:03:02 6806066888827d3e3e212416 0xE5\n68 02 02 68 08 02 0A 16\n100802495316")).toEqual([
    { type: "SD4", hex: "dc0302", da: 3, sa: 2 },
    { type: "SD2", hex: "6806066888827d3e3e212416", da: 8, sa: 2, fc: 0x7d, dsap: 62, ssap: 62, data: "21" },
    { type: "SC", hex: "e5" },
    { type: "error", reason: "length-range", hex: "6802026808020a16" },
    { type: "SD1", hex: "100802495316", da: 8, sa: 2, fc: 0x49 },
  ]);
});

test("for people, services are named and their content is explained", async () => {
  const { stdout } = await runCli(["decode", pcapFile(START_UP)]);
  expect(stdout.replace(/ +/g, " ").split("\n")).toEqual([
    " 0.000000 SD1 2 -> 8 FDL status",
    " 0.001000 SD1 2 <- 8 FDL status slave",
    " 0.002000 SD2 2 -> 8 Slave_Diag",
    " 0.003000 SD2 2 <- 8 Slave_Diag not ready for data exchange, wants parameters, ident 0x0a35",
    " 0.004000 SD2 2 -> 8 Set_Prm ident 0x0a35, lock, watchdog 300ms, sync, freeze, groups 1, user parameters 00 00 00 82 00 00 00",
    " 0.005000 SC 2 <- 8 Set_Prm acknowledged (E5)",
    " 0.006000 SD2 2 -> 8 Chk_Cfg 21 (0 bytes in, 2 out)",
    " 0.007000 SC 2 <- 8 Chk_Cfg acknowledged (E5)",
    " 0.008000 SD2 2 -> 8 Slave_Diag",
    " 0.009000 SD2 2 <- 8 Slave_Diag ready, ident 0x0a35, master 2",
    " 0.010000 SD2 2 -> 8 Data_Exchange outputs 14 14",
    " 0.011000 SC 2 <- 8 Data_Exchange acknowledged (E5)",
    "",
  ]);
});

test("a frame is printed while the input is still open", async () => {
  const running = startCli(["decode", "-", "--json"]);
  running.child.stdin.write(Buffer.from("100802495316", "hex"));
  expect(await running.event({ type: "SD1" })).toMatchObject({ da: 8 });
});

test("a missing file, a folder and a serial port are refused in one line", async () => {
  for (const [path, message] of [
    ["nothing.bin", "no such file"],
    ["10 08 02 49 53 16", "pipe it in"],
    [scratch(), "this is a folder"],
    [openPty().path, "profibus sniff --port"],
  ]) {
    const { code, stderr } = await runCli(["decode", path]);
    expect([code, stderr.split("\n")]).toEqual([2, [expect.stringContaining(message), ""]]);
  }
});

test("the plain call, which skips the option parser, gives the same results and errors", async () => {
  for (const args of [[pcapFile(START_UP)], ["--json", "-"], ["nothing.bin"]]) {
    const run = (...more) => runCli(["decode", ...args, ...more], { input: "e5\nzz\n" });
    expect(await run()).toEqual(await run("--format", "auto"));
  }
  expect(await runCli(["decode", "--jsn"])).toMatchObject({ code: 2, stderr: expect.stringContaining("--json") });
});

describeCorpus("real captures", () => {
  const goodFrames = (name) =>
    corpusTable("captures", `${name}.tsv`)
      .filter(({ check }) => !check.startsWith("BAD"))
      .map(({ hex }) => hex.replaceAll(" ", "").toLowerCase());

  test.each(["siemens-master", "pc-master"])("%s gives exactly its frames", async (name) => {
    const lines = await decode([corpusPath("captures", `${name}.bin`)]);
    expect(lines.map(({ type, hex }) => (type === "error" ? type : hex))).toEqual(goodFrames(name));
  });

  test("noisy-1500k gives at least 99 % of its good frames, at their places in the stream", async () => {
    const places = (items) => {
      let at = 0;
      return items.flatMap(({ hex, good }) => {
        at += hex.length;
        return good ? [`${at} ${hex}`] : [];
      });
    };
    const rows = corpusTable("captures", "noisy-1500k.tsv");
    const wanted = places(
      rows.map(({ hex, check }) => ({ hex: hex.replaceAll(" ", "").toLowerCase(), good: !check.startsWith("BAD") })),
    );
    const lines = await decode([corpusPath("captures", "noisy-1500k.bin")]);
    const found = new Set(places(lines.map(({ hex, type }) => ({ hex, good: type !== "error" }))));
    expect(wanted.filter((place) => found.has(place)).length / wanted.length).toBeGreaterThanOrEqual(0.99);
  });
});
