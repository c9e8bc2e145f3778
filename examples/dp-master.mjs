// A DP master that counts on a slave's outputs, and rides out a power cut of that slave.
//   node examples/dp-master.mjs                  on a simulated bus, with a simulated slave
//   node examples/dp-master.mjs /dev/ttyUSB0     on an adapter: describe your own device below first
import { openBus, simulatedBus, startDpMaster, startDpSlave } from "profibus-ts";

const device = { address: 8, ident: 0x4224, config: "21 11" };

const [port] = process.argv.slice(2);
const bus = port === undefined ? simulatedBus({ baud: "19.2k" }) : await openBus({ port, baud: "19.2k" });
const simulated = port === undefined ? await startDpSlave(bus, { ...device, loopback: true }) : undefined;

try {
  const master = await startDpMaster(bus, { address: 2, hsa: 2, slaves: { valves: { ...device, watchdog: "500ms" } } });
  master.on("state", ({ slave, state, message }) => console.log(`${slave}: ${state}${message && ` (${message})`}`));
  const valves = master.slave("valves");
  await valves.ready("10s");

  for (let step = 1; step <= 8; step++) {
    if (step === 4) await simulated?.powerOff();
    if (step === 6) await simulated?.powerOn();
    valves.updateOutputs((outputs) => outputs.setUint16(0, step));
    await bus.wait("500ms");
    const inputs = valves.inputs();
    const read = inputs.fresh ? `read ${inputs.uint16(0)}` : "inputs stale";
    console.log(`wrote ${step}, ${read} (${Math.round(inputs.ageUs / 1000)} ms old)`);
  }
} finally {
  // This makes the outputs safe and releases the slave.
  await bus.close();
}
