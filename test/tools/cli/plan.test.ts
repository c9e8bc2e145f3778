import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseSweep } from "../../../tools/planner/sweep.js";
import { examplePath, SMALL, small } from "../../src/network/support.js";
import { runCli, scratch } from "../../support/cli.js";

const ALL_LENGTHS = "timing.frameLength.max+streams.*.request+streams.*.response";

test("--json gives the published and the safe figures", async () => {
  const { code, stdout } = await runCli(["plan", examplePath("case-study-2"), "--json"]);
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    media: { rs485: { tid1Bits: 375, tid2Bits: 195, slotBits: 5440, safe: { slotBits: expect.any(Number) } } },
    streams: { S8: { queuingUs: 590, meetsDeadline: true } },
    mobility: { beacons: { D2: 14 }, tid2Bits: 3863 },
  });
});

test("the worked example in the docs is what the command prints", async () => {
  const page = readFileSync(new URL("../../../docs/planning.md", import.meta.url), "utf8");
  const [, shown] = /\$ profibus plan examples\/networks\/usb-repeaters.yaml\n([^`]*)/.exec(page);
  expect(await runCli(["plan", examplePath("usb-repeaters")])).toEqual({ code: 0, stdout: shown, stderr: "" });
});

test("a missed deadline exits 1 and says why, with names kept harmless", async () => {
  const file = join(scratch(), "n.yaml");
  writeFileSync(file, SMALL.replace("X:", '"\\e[2JX":'));
  const { code, stdout, stderr } = await runCli(["plan", file, "--set", "streams.*.deadline=5ms"]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/X can miss its deadline of 5ms.*most of that, 10ms, is waiting one TTR/);
  expect(stdout + stderr).not.toContain("\x1b");
});

test("a wrong file exits 2 with one line", async () => {
  const file = join(scratch(), "n.yaml");
  writeFileSync(file, SMALL.replace("relayDelay", "relaydelay"));
  const stderr = `error: ${file}:5: timing.relaydelay: unknown key; did you mean "relayDelay"?\n`;
  expect(await runCli(["plan", file])).toEqual({ code: 2, stdout: "", stderr });
});

test("a sweep prints a row for each value", async () => {
  const { code, stdout } = await runCli([
    "plan",
    examplePath("case-study-1"),
    "--sweep",
    "timing.relayDelay=25us,125us",
  ]);
  expect(code).toBe(0);
  // The token crosses three repeaters, and its successor's frame crosses them back.
  expect(stdout).toMatch(/^ 25us .* 3626\.2 .*\n125us .* 4226\.2 /m);
});

test("the remedy for a stream longer than the frame length works", () => {
  expect(() => small("timing.frameLength.max=15")).toThrow(`--sweep ${ALL_LENGTHS}=`);
  expect(small(`${ALL_LENGTHS}=15`).streams[0].response.max).toBe(15);
});

test("a sweep takes lists, ranges and distributions", () => {
  expect(parseSweep("a=1us,0.1ms..0.3ms:0.1ms,{min: 1us, max: 2us}").values).toEqual([
    "1us",
    "0.1ms",
    "0.2ms",
    "0.3ms",
    "{min: 1us, max: 2us}",
  ]);
  for (const wrong of ["a", "a=", "a=1,,2", "a=5..1:1", "a=1..5:0", "a=1us..5ms:1us", "a=1..1000:1"]) {
    expect(() => parseSweep(wrong)).toThrow(`--sweep ${wrong}: `);
  }
});
