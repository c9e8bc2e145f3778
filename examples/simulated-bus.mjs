// A master and a slave on a simulated bus with bit errors. It needs no hardware, and every run is the same.
//   node examples/simulated-bus.mjs
import { simulatedBus, startMaster, startSlave } from "profibus-ts";

const bus = simulatedBus({ baud: "500k", seed: 1, errors: { rate: 1e-3 }, retries: 3, hsa: 2 });
const slave = await startSlave(bus, { address: 8, echo: true });
const master = await startMaster(bus, { address: 2 });

let answered = 0;
for (let i = 0; i < 200; i++) {
  const { status } = await master.request({ to: 8, data: [i] });
  if (status === "ok") answered++;
}
const { retries } = await master.counters();
const { executed, repeated } = await slave.counters();
console.log(`${answered} of 200 requests answered in ${Math.round(bus.nowUs() / 1000)} ms, with ${retries} retries`);
console.log(`the slave executed ${executed}, and sent its stored reply again ${repeated} times`);

await slave.unplug();
console.log(`with its cable pulled: ${(await master.request({ to: 8 })).status}`);
await bus.close();
