// A master and a slave in one UDP radio cell, on a link that loses and delays datagrams. No hardware is needed.
// Across a real network, listen on the computer's address and give both ends the same `keyFile`.
import { openBus, startMaster, startSlave } from "profibus-ts";

const link = { baud: "500k", slot: "100ms", retries: 5, loss: 0.05, delay: "5ms", jitter: "2ms" };
const base = await openBus({ port: "udp://127.0.0.1:0", listen: true, ...link });
const crane = await openBus({ port: `udp://127.0.0.1:${base.endpoint.port}`, ...link });

try {
  await startSlave(crane, { address: 8, echo: true });
  const master = await startMaster(base, { address: 0, onlyMaster: true });
  for (let count = 1; count <= 10; count++) {
    const { status, data, attempts } = await master.request({ to: 8, data: [count] });
    console.log(`request ${count}: ${status}, reply [${data}], sent ${attempts === 1 ? "once" : `${attempts} times`}`);
  }
  const { framesSent, framesReceived, emulatedLosses } = await base.counters();
  console.log(`base station: ${framesSent} frames sent, ${framesReceived} received, ${emulatedLosses} datagrams lost`);
} finally {
  await crane.close();
  await base.close();
}
