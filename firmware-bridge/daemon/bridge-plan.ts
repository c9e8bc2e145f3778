import { type RadioOptions, resolveRadio } from "../../hal/radio/resolve.js";
import { RADIO_SETTINGS, type RadioSpec } from "../../hal/radio/spec.js";
import { isRadioPort } from "../../hal/realtime/open-bus.js";
import { type SerialOptions, type SerialSpec, serialSettings, serialSpec } from "../../hal/serial/spec.js";
import { ProfibusError } from "../../src/errors.js";
import type { Domain, Network } from "../../src/network/model.js";
import { bitsToUs, parseTime } from "../../src/text/units.js";
import type { BridgeConfig, BridgePortConfig } from "../bridge/config.js";
import { bridgeConfig } from "../bridge/configure.js";
import { bridgeProgram } from "./bridge-program.js";
import { LIVE_BEACONS, LIVE_HANDOFF_US } from "./cells.js";
import type { DaemonPlan } from "./daemon.js";

export interface BridgeSettings extends RadioOptions, SerialOptions {}

/** Without this pause after each token, idle bridges would fill the cell with ten thousand of them a second. */
const CELL_IDLE_US = 1000;

const invalid = (message: string): ProfibusError => new ProfibusError("invalid-argument", message);

/**
 * Where the file is silent, the planner would give times that only dedicated hardware can keep. These take their
 * place before anything is planned, so that abort timers and the like follow from them.
 */
function assumeLiveTimes(network: Network): void {
  for (const domain of network.domains) {
    const { kind, baud } = domain.medium;
    const defaults = kind === "radio" ? RADIO_SETTINGS : serialSettings(baud);
    const slot = domain.bus.slot ?? defaults.slot;
    const paced = kind === "radio" && parseTime(slot ?? "0s", baud) >= 10 * CELL_IDLE_US;
    const live = { guard: slot, tid1: paced ? `${CELL_IDLE_US}us` : undefined };
    const given = Object.entries(domain.bus).filter(([, value]) => value !== undefined);
    Object.assign(domain, { bus: { ...defaults, ...live, ...Object.fromEntries(given) } });
  }
}

/** A live station takes far longer to assess the cells than radio hardware does, and needs no flood of beacons. */
function assumeLiveBeacons({ mobility }: Network): void {
  if (mobility === undefined) return;
  // There are two cells or more, and the planner allows a channel switch for each.
  const channelSwitchUs = Math.max(mobility.channelSwitchUs, LIVE_HANDOFF_US);
  Object.assign(mobility, { channelSwitchUs, beaconGapUs: Math.max(mobility.beaconGapUs, LIVE_BEACONS.beaconUs) });
}

/** On UDP even an ad hoc cell needs a centre, and the file's first bridge in it serves as one. */
function baseOf(network: Network, cell: Domain): string | undefined {
  return (cell.base ?? network.bridges.find(({ domains }) => domains.includes(cell)))?.name;
}

/** Checks that one bridge of a network can run on these devices, which are given by domain name. */
export async function planBridge(
  network: Network,
  name: string,
  devices: ReadonlyMap<string, string>,
  settings: BridgeSettings,
): Promise<DaemonPlan<BridgeConfig>> {
  assumeLiveTimes(network);
  assumeLiveBeacons(network);
  const config = { ...bridgeConfig(network, name), delayUs: 0 };
  const own = config.ports.map(({ domain }) => domain);
  const stray = [...devices.keys()].find((domain) => !own.includes(domain));
  if (stray !== undefined) throw invalid(`bridge ${name} is not in "${stray}": its domains are ${own.join(", ")}`);

  async function specOf({ domain: port, parameters }: BridgePortConfig): Promise<SerialSpec | RadioSpec> {
    const domain = network.domains.find((candidate) => candidate.name === port) as Domain;
    const { medium } = domain;
    const device = devices.get(port);
    if (medium.kind === "rs485") {
      if (device !== undefined && !isRadioPort(device)) return serialSpec(device, medium.baud, settings);
      throw invalid(`the wired domain ${port} needs a serial port: add --port ${port}=/dev/ttyUSB0`);
    }
    const address = device ?? domain.udp;
    if (address === undefined || (device !== undefined && !isRadioPort(device))) {
      throw invalid(`the cell ${port} needs an address: give it "udp" in the file, or --port ${port}=udp://HOST:PORT`);
    }
    // A request and its reply that are each late by a slot still fall within the slot and the guard time.
    const maxDelay = settings.maxDelay ?? `${bitsToUs(parameters.slotBits, medium.baud)}us`;
    const role = baseOf(network, domain) === name ? "listen" : "connect";
    return resolveRadio(role, address, medium, { ...settings, maxDelay });
  }

  const ports: [string, SerialSpec | RadioSpec][] = [];
  for (const port of config.ports) ports.push([port.domain, await specOf(port)]);
  return { program: bridgeProgram, config, ports: Object.fromEntries(ports) };
}
