import { Bridge as RunningBridge } from "../../firmware-bridge/bridge/bridge.js";
import { bridgeConfig } from "../../firmware-bridge/bridge/configure.js";
import type { BridgeEvent } from "../../firmware-bridge/bridge/events.js";
import { beaconTiming } from "../../firmware-bridge/mobility/configure.js";
import { MobileStation } from "../../firmware-bridge/mobility/mobile.js";
import { Responder, type SapHandler } from "../../src/fdl/responder.js";
import { sample } from "../../src/network/distribution.js";
import type { Bridge, Domain, Mobility, Station } from "../../src/network/model.js";
import type { Counters } from "../../src/phl/port.js";
import { connectBridgeMaster } from "./base-station.js";
import type { Mobile } from "./mobile.js";
import { turnaroundsOf } from "./stations.js";
import type { World } from "./world.js";

/** Stands for a bridge master's responder, which is a new one after each restart. */
class LastingResponder extends Responder {
  readonly #handlers = new Map<number | undefined, SapHandler | undefined>();
  #real: Responder | undefined;

  override setSap(sap: number | undefined, handler: SapHandler | undefined): void {
    this.#handlers.set(sap, handler);
    this.#real?.setSap(sap, handler);
  }

  standFor(real: Responder): void {
    this.#real = real;
    for (const [sap, handler] of this.#handlers) real.setSap(sap, handler);
  }
}

/** Switches on every bridge, and lets the mobile stations follow their beacons. */
export function startBridges(world: World, responders: Map<Station, Responder>): void {
  const { bridges, mobility } = world.network;
  // A procedure has failed if any of its timers had to end it, anywhere.
  let counted = true;
  const onEvent = (event: BridgeEvent): void => {
    if (event.type !== "mobility" || !world.rings.measuring) return;
    if (event.outcome === "started") {
      world.mobility.started++;
      counted = false;
    } else if (event.outcome === "aborted" && !counted) {
      world.mobility.failed++;
      counted = true;
    }
  };
  for (const bridge of bridges) startBridge(world, bridge, responders, onEvent);
  if (bridges.length > 0 && mobility)
    for (const mobile of world.mobiles.values()) followBeacons(world, mobility, mobile);
}

function startBridge(
  world: World,
  model: Bridge,
  responders: Map<Station, Responder>,
  onEvent: (event: BridgeEvent) => void,
): void {
  const { name } = model;
  const config = bridgeConfig(world.network, name, world.settings);
  const members = model.masters.map((station) => ({
    station,
    connection: connectBridgeMaster(world, station, model),
    hooks: { ...(station.passive ? {} : world.rings.watch(station)), turnaroundUs: turnaroundsOf(world, station) },
    responder: new LastingResponder(),
  }));
  const delays = world.random(`delay ${name}`);
  const options = {
    config,
    phys: members.map(({ connection }) => connection.phy),
    hooks: members.map(({ hooks }) => hooks),
    clock: world.clock,
    random: world.random(`bridge ${name}`),
    delayUs: () => sample(model.delayUs, delays),
    onEvent,
  };
  const start = (): RunningBridge => {
    const started = new RunningBridge(options);
    for (const [index, { station, responder }] of members.entries()) {
      const port = started.ports[index];
      if (port) responder.standFor(port.station.responder);
      if (port?.master) world.masters.set(station.name, port.master);
    }
    return started;
  };
  let running = start();
  let beforeRestart: Counters = {};
  const totals = (): Counters =>
    Object.fromEntries(
      Object.entries(running.counters()).map(([key, count]) => [key, count + (beforeRestart[key] ?? 0)]),
    );
  world.bridgeTotals.set(name, totals);
  world.switches.set(model, (on) => {
    for (const { connection } of members) connection.setPower(on);
    running.stop();
    if (!on) return;
    beforeRestart = totals();
    world.retired.push(...running.ports.flatMap(({ master }) => master ?? []));
    running = start();
  });
  for (const [index, { station, responder }] of members.entries()) {
    responders.set(station, responder);
    world.switches.set(station, (on) => {
      if (!running.stopped) running.ports[index]?.station[on ? "start" : "stop"]();
    });
  }
}

/** While it assesses other cells the station is off the air, and a receiver of its own hears their beacons. */
function followBeacons(world: World, mobility: Mobility, mobile: Mobile): void {
  const receiver = world.media.connect(mobile.name, mobile.cell, undefined);
  let tunedTo: Domain | undefined;
  const station = new MobileStation<Domain>({
    ...beaconTiming(world.network, mobility, world.settings),
    switchUs: mobility.channelSwitchUs,
    clock: world.clock,
    cells: mobile.cells,
    current: mobile.cell,
    master: mobile.master,
    quality: (cell) => mobile.quality(cell),
    tune: (cell) => {
      tunedTo = cell;
      receiver.moveTo(cell && world.media.of(cell).member);
    },
    attach: (cell) => mobile.moveTo(cell),
    sameRing: (a, b) => a.ring === b.ring,
    parametersIn: (cell) =>
      world.settings.parameters(world.network.stations.find(({ name }) => name === mobile.name) as Station, cell),
  });
  const ignore = (): void => {};
  receiver.moveTo(undefined);
  receiver.listen({
    onFrame: (frame) => tunedTo && station.onFrame(tunedTo, frame),
    onActivity: ignore,
    onBroken: ignore,
    onSent: ignore,
    onLink: ignore,
  });
  mobile.onFrame = (frame) => station.onFrame(mobile.cell, frame);
}
