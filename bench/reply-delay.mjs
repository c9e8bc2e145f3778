// How soon our DP slave answers a C master at 187.5k, while the application blocks for 20 ms at a time.
import { openBus, startDpSlave } from "profibus-ts";
import { busParameters } from "#dist/src/fdl/parameters.js";
import { bitsToUs } from "#dist/src/text/units.js";
import { DEVICE, startFarEnd } from "./support/far-end.mjs";
import { percentile, report } from "./support.mjs";

const BAUD = 187_500;
const limitUs = bitsToUs(busParameters(BAUD).maxResponseBits, BAUD);

function block() {
  for (const untilMs = performance.now() + 20; performance.now() < untilMs; );
}

const rows = [];
for (const portable of [false, true]) {
  const master = await startFarEnd("master", BAUD);
  const bus = await openBus({ port: master.path, baud: BAUD, portable });
  await startDpSlave(bus, { ...DEVICE, loopback: true });
  // Each block is followed by a millisecond or two of freedom.
  const blocking = setInterval(block, 22);
  master.begin();
  const { delaysUs } = await master.next();
  clearInterval(blocking);
  await bus.close();
  const [median, p99, p999] = [0.5, 0.99, 0.999].map((share) => percentile(delaysUs, share));
  rows.push(
    { measure: `reply delay, ${bus.path}, median`, value: `${median.toFixed(0)} us` },
    {
      measure: `reply delay, ${bus.path}, 99th percentile`,
      value: `${p99.toFixed(0)} us`,
      ...(!portable && { target: `within ${limitUs} us`, met: p99 <= limitUs }),
    },
    { measure: `reply delay, ${bus.path}, 99.9th percentile`, value: `${p999.toFixed(0)} us` },
  );
}
report(rows);
