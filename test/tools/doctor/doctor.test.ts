import { expect, onTestFinished, test } from "vitest";
import { startDpMaster } from "#dist/src/dp/master-handle.js";
import { startDpSlave } from "#dist/src/dp/slave-handle.js";
import { startMaster } from "#dist/src/fdl/master-handle.js";
import { rs485 } from "#dist/src/phl/medium.js";
import { parseTime } from "#dist/src/text/units.js";
import { advise } from "#dist/tools/doctor/advice.js";
import { eventually, runCli } from "../../support/cli.js";
import { openPty, virtualBus } from "../../support/pty.js";
import { testBus } from "../../support/real-bus.js";

const DEVICE = { address: 8, ident: 0x4224, config: "2111" };

async function doctor(port, ...args) {
  const { code, stdout } = await runCli(["doctor", "--port", port, "--baud", "187.5k", "--json", ...args]);
  const findings = JSON.parse(stdout);
  return { code, ...findings, ...Object.fromEntries(findings.checks.map((check) => [`${check.name} check`, check])) };
}

// A machine that is far busier during the run than during the measurement may deserve a retry.
test("with 16 ms of latency, a DP master runs without a retry at the advised slot time", { retry: 3 }, async () => {
  const { paths } = await virtualBus([{ latencyUs: 16_000, echo: true }, {}]);
  await startDpSlave(await testBus({ port: paths[1] }), DEVICE);
  const findings = await doctor(paths[0], "--to", 8, "--count", 20, "--duration", "50ms");
  expect(findings).toMatchObject({ code: 0, echo: true, retries: 2, slaveRates: [], roundTrip: { answered: 20 } });
  expect(parseTime(findings.slot)).toBeGreaterThan(16_000);

  const bus = await testBus({ port: paths[0], slot: findings.slot, retries: findings.retries, onlyMaster: true });
  const master = await startDpMaster(bus, { address: 0, slaves: { slave: DEVICE } });
  const statistics = async () => (await master.statistics()).slaves.slave;
  await eventually(async () => expect((await statistics()).exchanges).toBeGreaterThan(20));
  expect(await statistics()).toMatchObject({ retries: 0, losses: 0 });
});

test("a station that does not answer is a failed check, with what to look at", async () => {
  const { path } = openPty();
  const options = ["--port", path, "--to", 9, "--slot", "20ms", "--duration", "10ms"];
  const { code, stdout } = await runCli(["doctor", ...options]);
  expect(code).toBe(1);
  expect(stdout).toMatch(/^ok +echo +the adapter does not hear/m);
  expect(stdout).toMatch(/^failed +round-trip +station 9 did not answer.*termination/m);
});

test.each([
  ["another master's bus", "dc0202", 0, /masters 2/],
  ["noise", "5533aa71", 1, /no frames.*rate/],
])("nothing is sent into %s", async (_, bytes, code, words) => {
  const pty = openPty();
  const traffic = setInterval(() => pty.write(bytes), 5);
  onTestFinished(() => clearInterval(traffic));
  const findings = await doctor(pty.path, "--duration", "500ms");
  expect(findings).toMatchObject({ code, "traffic check": { detail: expect.stringMatching(words) } });
  expect(pty.hex).toBe("");
});

test("with a station named, it joins a running ring at a free address", async () => {
  const { paths } = await virtualBus(2);
  const other = await startMaster(await testBus({ port: paths[1] }), { address: 0, hsa: 1, slot: "60ms" });
  await other.joined();
  const findings = await doctor(paths[0], "--to", 0, "--count", 3, "--hsa", 1, "--slot", "60ms", "--duration", "300ms");
  expect(findings).toMatchObject({ code: 0, echo: false, roundTrip: { sent: 3 } });
});

test("the advice follows the measured delays and losses", () => {
  // At 19.2k a status request and its reply take 3437.5 us each, with 572.9 us between them.
  const samples = (overheadUs, count) =>
    Array(count).fill({ firstByteUs: 4583 + overheadUs, lastByteUs: 7448 + overheadUs });
  const rates = [9600, 19_200, 45_450, 93_750, 187_500];
  expect(advise(samples(2000, 10), 10, rs485(19_200), rates)).toMatchObject({
    slot: "18ms",
    retries: 2,
    latency: undefined,
    turnaroundUs: 2000,
    slaveRates: [9600, 19_200, 45_450],
  });
  expect(advise(samples(49_500, 19), 20, rs485(19_200), rates)).toMatchObject({
    retries: 4,
    latency: "50ms",
    slaveRates: [],
  });
});

test("ports prints a list", async () => {
  const { code, stdout } = await runCli(["ports", "--json"]);
  expect([code, JSON.parse(stdout)]).toEqual([0, expect.any(Array)]);
});
