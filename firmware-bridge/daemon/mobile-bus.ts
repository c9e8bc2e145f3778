import { RADIO_SETTINGS, radioMedium } from "../../hal/radio/spec.js";
import type { OpenBusOptions } from "../../hal/realtime/bus-options.js";
import { openDgramSocket } from "../../hal/realtime/dgram-socket.js";
import { EventLoopClock } from "../../hal/realtime/event-loop-clock.js";
import { DEFAULT_BAUD } from "../../hal/realtime/open-bus.js";
import { radioPort } from "../../hal/realtime/real-ports.js";
import { decodeFrame } from "../../src/fdl/decode.js";
import { resolveSettings } from "../../src/fdl/parameters.js";
import { Bus } from "../../src/host/bus.js";
import { localHost } from "../../src/host/local.js";
import type { Counters, Port } from "../../src/phl/port.js";
import { type Device, SharedPort } from "../../src/phl/shared-port.js";
import { parseRate } from "../../src/text/units.js";
import { type CellOptions, resolveCells, roamBetween } from "./cells.js";
import type { Notice } from "./daemon-program.js";

function sumOf(ports: Iterable<Port>): Counters {
  const sums: Record<string, number> = {};
  for (const port of ports) {
    for (const [counter, value] of Object.entries(port.counters())) sums[counter] = (sums[counter] ?? 0) + value;
  }
  return sums;
}

/** A bus whose stations hand off between the cells that `port` lists, separated by commas. It runs in the event loop. */
export async function openMobileBus(
  options: OpenBusOptions & CellOptions,
  onHandoff: (notice: Notice) => void,
): Promise<Bus> {
  const medium = radioMedium(parseRate(options.baud ?? DEFAULT_BAUD));
  resolveSettings(medium.baud, RADIO_SETTINGS, options);
  const specs = await resolveCells(options.port.split(","), medium, options);
  const clock = new EventLoopClock();
  const cells = new Map<string, Port>();
  const close = (): void => {
    for (const cell of cells.values()) cell.close();
    clock.close();
  };
  try {
    for (const [name, spec] of Object.entries(specs)) {
      cells.set(name, radioPort(name, spec, await openDgramSocket(spec.bind), clock));
    }
  } catch (error) {
    close();
    throw error;
  }
  const phys = new Map([...cells].map(([name, cell]) => [name, cell.attach()]));
  const mobile = roamBetween(phys, clock, options.stay, onHandoff);
  const device: Device = {
    medium,
    listen: (listener) => mobile.listen(listener),
    send: (bytes) => mobile.send(bytes),
    counters: () => ({ ...sumOf(cells.values()), ...mobile.counters }),
    close,
  };
  const client = localHost({ clock, ports: new Map([["bus", new SharedPort(device, clock, decodeFrame)]]) });
  return new Bus(client, medium, RADIO_SETTINGS, { ...options });
}
