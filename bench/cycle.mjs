// The DP cycle of a lone master with one slave, two bytes each way. The C slave counts, the same way for every master.
import { spawn } from "node:child_process";
import { openBus, startDpMaster } from "profibus-ts";
import { busParameters } from "#dist/src/fdl/parameters.js";
import { bitsToUs, formatRate } from "#dist/src/text/units.js";
import { installPeer, peerCommand } from "../test/interop/support/install.mjs";
import { DEVICE, SECONDS, startFarEnd } from "./support/far-end.mjs";
import { report, takeTurns } from "./support.mjs";

const NOMINAL_BAUD = 12_000_000;

async function ours(baud, paced, portable = false) {
  const slave = await startFarEnd("slave", paced ? baud : 0);
  const bus = await openBus({ port: slave.path, baud, portable, onlyMaster: true });
  const master = await startDpMaster(bus, { address: 0, slaves: { slave: DEVICE } });
  master.slave("slave").setOutputs("1234");
  await slave.next();
  const before = process.cpuUsage();
  const result = await slave.next();
  const { user, system } = process.cpuUsage(before);
  await bus.close();
  return { ...result, load: (user + system) / 1e6 / SECONDS };
}

async function peer(name) {
  const { address, ident, config } = DEVICE;
  const settings = { baud: NOMINAL_BAUD, slave: address, ident, config, outputs: "1234", inputBytes: 2 };
  // Installing may take minutes, which the slave would not wait for.
  await installPeer(name);
  const slave = await startFarEnd("slave");
  const alone = { port: slave.path, seconds: SECONDS + 10, slotBits: 65_535, address: 0, hsa: 1 };
  const child = spawn(...(await peerCommand(name, "cycles", { ...settings, ...alone })), { stdio: "ignore" });
  return slave
    .next()
    .then(slave.next)
    .finally(() => child.kill("SIGKILL"));
}

async function bare(baud = 0) {
  const slave = await startFarEnd("bare", baud);
  return slave.next().then(slave.next);
}

/** The median round counts, since the scheduler's placing of the two processes lasts for a whole run. */
async function medians(runs) {
  const results = await takeTurns(runs);
  return (name) => results[name].toSorted((a, b) => a.cycleUs - b.cycleUs)[results[name].length >> 1];
}

const runs = {
  "bare C loop": bare,
  pyprofibus: () => peer("pyprofibus"),
  profirust: () => peer("profirust"),
  "profibus-ts": () => ours(NOMINAL_BAUD, false),
  "profibus-ts, portable path": () => ours(NOMINAL_BAUD, false, true),
};
const median = await medians(runs);
const describe = ({ cycleUs, tokens, polls }) =>
  `${cycleUs.toFixed(1)} us, with ${tokens.toFixed(1)} tokens and ${polls.toFixed(1)} GAP polls`;
const rows = Object.keys(runs).map((name) => ({
  measure: `unpaced cycle, ${name}`,
  value: describe(median(name)),
  ...(name === "profibus-ts" && {
    target: "no slower than either peer",
    met: median(name).cycleUs <= Math.min(median("pyprofibus").cycleUs, median("profirust").cycleUs),
  }),
}));

for (const { baud, share, mostLoad } of [
  { baud: 1_500_000, share: 0.85 },
  { baud: 187_500, share: 0.97, mostLoad: 0.25 },
]) {
  const paced = await medians({ ours: () => ours(baud, true), bare: () => bare(baud) });
  const { cycleUs, tokens, load } = paced("ours");
  const { minResponseBits, tid1Bits } = busParameters(baud);
  // Request and reply have 11 characters each, and a token has 3.
  const limitUs = bitsToUs(2 * 11 * 11 + minResponseBits + tid1Bits + tokens * (3 * 11 + tid1Bits), baud);
  const percent = (part) => `${(100 * part).toFixed(1)} %`;
  const floor = paced("bare");
  rows.push(
    {
      measure: `paced cycle at ${formatRate(baud)}, bare C loop on a full core`,
      value: `${percent(limitUs / floor.cycleUs)} (${floor.cycleUs.toFixed(0)} us)`,
    },
    {
      measure: `paced cycle at ${formatRate(baud)}, of the protocol's limit`,
      value: `${percent(limitUs / cycleUs)} (${cycleUs.toFixed(0)} us, ${tokens.toFixed(2)} tokens)`,
      target: percent(share),
      met: limitUs / cycleUs >= share,
    },
    {
      measure: `load at ${formatRate(baud)}, of one core`,
      value: percent(load),
      ...(mostLoad && { target: `under ${percent(mostLoad)}`, met: load < mostLoad }),
    },
  );
}
report(rows);
