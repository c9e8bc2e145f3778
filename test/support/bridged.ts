import { readFileSync } from "node:fs";
import { Bridge } from "../../firmware-bridge/bridge/bridge.js";
import { bridgeConfig } from "../../firmware-bridge/bridge/configure.js";
import { beaconTiming } from "../../firmware-bridge/mobility/configure.js";
import { MobileStation } from "../../firmware-bridge/mobility/mobile.js";
import { Repeater } from "../../firmware-bridge/repeater/repeater.js";
import { VirtualClock } from "../../hal/sim/clock.js";
import { Wire } from "../../hal/sim/wire.js";
import type { Outcome } from "../../src/fdl/call.js";
import { FdlMaster } from "../../src/fdl/master.js";
import { FdlSlave } from "../../src/fdl/slave.js";
import { parseNetwork } from "../../src/network/parse.js";
import { networkSettings } from "../../src/planning/settings.js";
import { seededRandom } from "../../src/random.js";

const SILENT = { onActivity() {}, onFrame() {}, onBroken() {}, onSent() {}, onLink() {} };

export const exampleNetwork = (name, set = []) =>
  parseNetwork(readFileSync(new URL(`../../examples/networks/${name}.yaml`, import.meta.url)), { set });

export const networkOf = (file) => parseNetwork(JSON.stringify({ version: 1, ...file }));

/** A network's media, repeaters and bridges in virtual time. The test adds the end stations that it needs, by name. */
export function bridged(network, seed = 1) {
  const clock = new VirtualClock();
  const settings = networkSettings(network);
  const wires = {};
  for (const domain of network.domains) {
    const datagrams = domain.udp !== undefined ? domain : undefined;
    wires[domain.name] = new Wire({ clock, medium: domain.medium, datagrams, random: seededRandom(seed, domain.name) });
  }
  for (const { domains } of network.repeaters) {
    new Repeater({ clock, sides: domains.map(({ name }) => ({ phy: wires[name].attach() })) });
  }
  const random = seededRandom(seed, "bridges");
  const phys = {};
  const rig = {
    clock,
    wires,
    bridges: {},
    /** `{ bridge, atUs, ...event }` */
    events: [],
    /** The cell whose beacons each mobile station hears best, and the cell that it is in. */
    wanted: {},
    cells: {},
    masters: [],

    kill(name) {
      rig.bridges[name].stop();
      for (const phy of phys[name]) phy.detach();
    },

    start(name) {
      const config = bridgeConfig(network, name, settings);
      phys[name] = config.ports.map(({ domain }) => wires[domain].attach());
      const onEvent = (event) => rig.events.push({ bridge: name, atUs: clock.now(), ...event });
      rig.bridges[name] = new Bridge({ config, phys: phys[name], clock, random, onEvent });
    },

    /** The options that any kind of station is built with. */
    optionsOf(name) {
      const station = network.stations.find((candidate) => candidate.name === name);
      const phy = wires[station.domain.name].attach();
      return { station, phy, clock, address: station.address, parameters: settings.parameters(station) };
    },

    master(name) {
      const master = add(name, (options) => new FdlMaster(options));
      rig.masters.push(master);
      return master;
    },

    /** A slave that notes what it executes in `executed`. By default it answers with the request's data. */
    slave(name, answer = (request) => ({ data: request.data })) {
      const slave = add(name, (options) => new FdlSlave(options));
      slave.executed = [];
      slave.responder.setSap(undefined, (request, service) => {
        slave.executed.push(request);
        return answer(request, service);
      });
      return slave;
    },

    /** Runs until every master is in its ring. */
    form() {
      const all = () => [
        ...rig.masters,
        ...Object.values(rig.bridges).flatMap(({ ports }) => ports.map((p) => p.master)),
      ];
      if (!clock.runTill(() => all().every((master) => master?.inRing ?? true), 120e6)) throw new Error("no ring");
    },

    /** One message cycle. */
    call(master, request) {
      let outcome: Outcome | undefined;
      master.request({ service: "srd", priority: "high", ...request, done: (result) => (outcome = result) });
      clock.runTill(() => outcome !== undefined, 60e6);
      return outcome;
    },

    /** Repeats a request until it is answered. */
    repeat(master, request, { everyUs = 2000, times = 50 } = {}) {
      for (let left = times; ; left--) {
        const outcome = rig.call(master, { retries: 0, ...request });
        if (outcome.status !== "no-reply" || left === 1) return outcome;
        clock.runFor(everyUs);
      }
    },
  };

  function add(name, build) {
    const options = rig.optionsOf(name);
    const { station, phy } = options;
    if (!station.roaming) return build(options);
    const running = build({ ...options, onFrame: (frame) => mobile.onFrame(rig.cells[name], frame) });
    const receiver = wires[station.domain.name].attach();
    let tunedTo: string | undefined;
    receiver.moveTo(undefined);
    receiver.listen({ ...SILENT, onFrame: (frame) => mobile.onFrame(tunedTo, frame) });
    rig.cells[name] = rig.wanted[name] = station.domain.name;
    const mobile = new MobileStation({
      ...beaconTiming(network, network.mobility, settings),
      switchUs: network.mobility.channelSwitchUs,
      clock,
      cells: station.places.map((cell) => cell.name),
      current: station.domain.name,
      master: station.role === "master" ? running : undefined,
      quality: (cell) => (cell === rig.wanted[name] ? 0 : -20),
      tune: (cell) => {
        tunedTo = cell;
        receiver.moveTo(wires[cell]?.attachment);
      },
      attach: (cell) => {
        rig.cells[name] = cell ?? rig.cells[name];
        phy.moveTo(wires[cell]?.attachment);
      },
      sameRing: () => false,
      parametersIn: (cell) =>
        settings.parameters(
          station,
          station.places.find((place) => place.name === cell),
        ),
    });
    return running;
  }

  for (const { name } of network.bridges) rig.start(name);
  return rig;
}
