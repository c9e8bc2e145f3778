import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { builtModule } from "../../hal/realtime/built-module.js";
import { OPEN_BUS_KEYS, type OpenBusOptions } from "../../hal/realtime/bus-options.js";
import { VirtualClock } from "../../hal/sim/clock.js";
import { virtualHost } from "../../hal/sim/host.js";
import { Wire } from "../../hal/sim/wire.js";
import { checkInteger, ProfibusError } from "../../src/errors.js";
import { MAX_ADDRESS } from "../../src/fdl/frame-format.js";
import { checkStandardRate } from "../../src/fdl/parameters.js";
import { Bus } from "../../src/host/bus.js";
import { rs485 } from "../../src/phl/medium.js";
import { checkKeys, keysOf } from "../../src/text/keys.js";
import { parseRate } from "../../src/text/units.js";
import { wrapSenders } from "./programs.js";

/** Where a bench runs. What is left out comes from the environment variable in brackets. */
export interface BenchOptions extends Omit<OpenBusOptions, "port" | "entry"> {
  /** `sim` (the default), `virtual`, a serial device, or `udp://HOST:PORT`. [PROFIBUS_TEST_BUS] */
  readonly on?: string | undefined;
  /** A second adapter for the emulated stations, which otherwise share the first. [PROFIBUS_TEST_DEVICE_PORT] */
  readonly devicePort?: string | undefined;
  /** The addresses at which real devices stand, so that `device` emulates none. [PROFIBUS_TEST_REAL_DEVICES] */
  readonly realDevices?: readonly number[] | undefined;
  /** Switches a real device, as by a relay. */
  readonly power?: ((address: number, on: boolean) => Promise<void> | void) | undefined;
}

export interface Connected {
  readonly on: string;
  /** With the faults and the transcript. */
  readonly bus: Bus;
  /** Where emulated stations run. */
  readonly deviceBus: Bus;
  readonly sparePort: string | undefined;
  readonly realDevices: readonly number[];
  close(): Promise<void>;
}

const OPTIONS = [
  ...keysOf<Omit<BenchOptions, keyof OpenBusOptions>>({ on: true, devicePort: true, realDevices: true, power: true }),
  ...OPEN_BUS_KEYS,
];

/** A test runner keeps every core busy, and a stalled thread must not look like a silent station. */
const VIRTUAL_SLOT = "100ms";

class BusInVirtualTime extends Bus {
  protected override get realTime(): boolean {
    return false;
  }
}

const setting = (name: string): string | undefined => process.env[`PROFIBUS_TEST_${name}`] || undefined;

function simulate(baud: number, options: BenchOptions): Bus {
  const clock = new VirtualClock();
  const medium = rs485(checkStandardRate(baud));
  const port = wrapSenders(new Wire({ clock, medium }), clock);
  return new BusInVirtualTime(virtualHost(clock, new Map([["wire", port]])), medium, options);
}

/** Opens the buses that the options and the environment name. */
export async function connect(given: BenchOptions): Promise<Connected> {
  // An option that is ignored would run a test on the simulated bus while its author believes it to be on the hardware.
  if ("port" in Object(given))
    throw new ProfibusError("invalid-argument", 'a bench has no key "port": name it as "on"');
  checkKeys("a bench", given, OPTIONS);
  const on = given.on ?? setting("BUS") ?? "sim";
  const baud = parseRate(given.baud ?? setting("BAUD") ?? "187.5k");
  const options = {
    ...given,
    baud,
    slot: given.slot ?? setting("SLOT") ?? (on === "virtual" ? VIRTUAL_SLOT : undefined),
  };
  if (on === "sim") {
    const bus = simulate(baud, options);
    return { on, bus, deviceBus: bus, sparePort: undefined, realDevices: [], close: () => bus.close() };
  }
  const releases: (() => unknown)[] = [];
  const close = async (): Promise<void> => {
    const release = releases.pop();
    if (release !== undefined) await Promise.resolve(release()).finally(close);
  };
  try {
    let ports = [on, given.devicePort ?? setting("DEVICE_PORT")];
    let realDevices = given.realDevices ?? setting("REAL_DEVICES")?.split(",").map(Number) ?? [];
    for (const address of realDevices) checkInteger("a real device's address", address, 0, MAX_ADDRESS);
    if (on === "virtual") {
      const { startVirtualBus } = await import("../../hal/serial/virtual-bus.js");
      const folder = mkdtempSync(join(tmpdir(), "profibus-bench-"));
      releases.push(() => rmSync(folder, { recursive: true, force: true }));
      const wire = await startVirtualBus({
        baud,
        links: ["test", "devices", "spare"].map((name) => join(folder, name)),
      });
      releases.push(wire.close);
      ports = [...wire.paths];
      realDevices = [];
    }
    const { openBusFrom } = await import("../../hal/realtime/open-bus.js");
    const open = async (port: string, entry: string): Promise<Bus> => {
      const bus = await openBusFrom({ ...options, port, entry: builtModule(`tools/testing/${entry}.js`) });
      releases.push(() => bus.close());
      return bus;
    };
    // The devices are closed last, so that they hear a master's last words.
    const deviceBus = ports[1] === undefined ? undefined : await open(ports[1], "device-programs");
    const bus = await open(ports[0] as string, "programs");
    return { on, bus, deviceBus: deviceBus ?? bus, sparePort: ports[2], realDevices, close };
  } catch (error) {
    await close();
    throw error;
  }
}
