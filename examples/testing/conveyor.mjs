// The application under test: a conveyor that runs until its end switch closes, and never runs blind.
import { startDpMaster } from "profibus-ts";

const END_SWITCH = 0;
const MOTOR = 0;

/** `station` describes the remote I/O, with the end switch on input bit 0 and the motor on output bit 0. */
export async function startConveyor(bus, station) {
  const master = await startDpMaster(bus, { address: 1, onlyMaster: true, slaves: { station } });
  const io = master.slave("station");
  let wanted = false;
  const update = () => {
    const inputs = io.inputs();
    // After a fault or at the end of its travel, somebody has to start it again.
    if (!inputs.fresh || inputs.bit(0, END_SWITCH)) wanted = false;
    io.updateOutputs((outputs) => outputs.setBit(0, MOTOR, wanted));
  };
  master.on("inputs", update);
  master.on("state", update);
  await io.ready();
  return {
    master,
    start() {
      wanted = true;
      update();
    },
  };
}
