// How soon our DP slave answers a C master at 187.5k, while the application blocks for 20 ms at a time.
import { openBus, startDpSlave } from "profibus-ts";
import { busParameters } from "#dist/src/fdl/parameters.js";
import { bitsToUs } from "#dist/src/text/units.js";
import { DEVICE, SECONDS, startFarEnd } from "./support/far-end.mjs";
import { percentile, report, takeTurns } from "./support.mjs";

const BAUD = 187_500;
/** A 99th percentile needs thousands of samples. */
const ROUND_SECONDS = 4 * SECONDS;
const limitUs = bitsToUs(busParameters(BAUD).maxResponseBits, BAUD);

function block() {
  for (const untilMs = performance.now() + 20; performance.now() < untilMs; );
}

async function delaysWhileBlocking(master) {
  // Each block is followed by a millisecond or two of freedom.
  const blocking = setInterval(block, 22);
  master.begin();
  const { delaysUs } = await master.next();
  clearInterval(blocking);
  return delaysUs;
}

async function ours(portable) {
  const master = await startFarEnd("master", BAUD, ROUND_SECONDS);
  const bus = await openBus({ port: master.path, baud: BAUD, portable });
  await startDpSlave(bus, { ...DEVICE, loopback: true });
  return delaysWhileBlocking(master).finally(() => bus.close());
}

const slaves = {
  "bare C loop": async () => delaysWhileBlocking(await startFarEnd("both", BAUD, ROUND_SECONDS)),
  "profibus-ts": () => ours(false),
  "profibus-ts, portable path": () => ours(true),
};
const results = await takeTurns(slaves);
report(
  Object.entries(results).map(([name, rounds]) => {
    const delaysUs = rounds.flat();
    const [median, p99] = [0.5, 0.99].map((share) => percentile(delaysUs, share));
    const inTime = (100 * delaysUs.filter((us) => us <= limitUs).length) / delaysUs.length;
    return {
      measure: `reply delay, ${name}: median, 99 %`,
      value: `${median.toFixed(0)} us, ${p99.toFixed(0)} us; ${inTime.toFixed(1)} % within max TSDR`,
      ...(name === "profibus-ts" && { target: `99 % within ${limitUs} us`, met: p99 <= limitUs }),
    };
  }),
);
