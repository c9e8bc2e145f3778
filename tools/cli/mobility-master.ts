import { LIVE_HANDOFF_US } from "../../firmware-bridge/daemon/cells.js";
import { HANDOFF_SAP } from "../../firmware-bridge/handoff/frames.js";
import { ProfibusError } from "../../src/errors.js";
import { BROADCAST } from "../../src/fdl/frame-format.js";
import { type Master, startMaster } from "../../src/fdl/master-handle.js";
import { tokenTimeoutBits } from "../../src/fdl/parameters.js";
import type { Bus } from "../../src/host/bus.js";
import { bitsToUs, formatTime, parseTime, type Time, usToBits } from "../../src/text/units.js";

async function sendTriggers(bus: Bus, master: Master, periodUs: number): Promise<void> {
  for (;;) {
    const period = bus.wait(`${periodUs}us`);
    // Outside the ring there is nobody to hand off, and the next period brings another try.
    const trigger = master.request({ service: "sdn", to: BROADCAST, dsap: HANDOFF_SAP }).catch(() => {});
    await Promise.all([period, trigger]);
  }
}

/** Starts a bare master that broadcasts a beacon trigger in each period, and is silent while stations hand off. */
export async function startMobilityMaster(bus: Bus, address: number, period: Time): Promise<Master> {
  const { baud, slotBits } = bus.parameters();
  const refuse = (message: string): ProfibusError => new ProfibusError("invalid-parameters", message);
  // A slot covers the trigger's way to the last base station, and that of its last beacon from there.
  const silenceBits = usToBits(LIVE_HANDOFF_US, baud) + slotBits;
  if (silenceBits + slotBits > tokenTimeoutBits(slotBits, 0)) {
    const least = formatTime(LIVE_HANDOFF_US / 4);
    throw refuse(`masters would take the silence of a handoff for a lost token: use a --slot of ${least} or more`);
  }
  const [periodUs, silenceUs] = [parseTime(period, baud), bitsToUs(silenceBits, baud)];
  if (periodUs <= silenceUs) {
    throw refuse(`--mobility-period must be longer than the ${formatTime(silenceUs)} that a handoff takes`);
  }
  const master = await startMaster(bus, { address, echo: true, tid2: `${silenceBits}bit` });
  // Closing the bus ends the wait, and so the triggers.
  sendTriggers(bus, master, periodUs).catch(() => {});
  return master;
}
