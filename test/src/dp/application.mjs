// An application that drives outputs, and then goes wrong in the way that a line on its standard input names.
import { createInterface } from "node:readline";
import { openBus, startDpMaster } from "#dist/index.js";

const [port, watchdog] = process.argv.slice(2);
const bus = await openBus({ port, baud: "187.5k", slot: "50ms", retries: 10, onlyMaster: true });
const slaves = { valves: { address: 8, ident: 0x4224, config: "21 11", watchdog } };
const master = await startDpMaster(bus, { address: 0, slaves });
// On a busy machine the application may be taken for hung, so it keeps writing.
setInterval(() => master.slave("valves").setOutputs("beef"), 50);

for await (const line of createInterface({ input: process.stdin })) {
  if (line === "hang") Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  if (line === "exit") process.exit(0);
  if (line === "throw") throw new Error("a fault of the application");
  if (line === "kill") process.kill(process.pid, "SIGKILL");
}
