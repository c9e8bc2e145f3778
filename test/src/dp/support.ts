import { simulatedBus } from "../../../hal/sim/bus.js";
import { ProcessImage } from "../../../src/dp/image.js";
import { startDpMaster, startDpSlave } from "../../../src/dp/index.js";
import { DpMaster } from "../../../src/dp/master.js";
import { planMaster } from "../../../src/dp/master-plan.js";
import { DpSlave } from "../../../src/dp/slave.js";
import { planSlave } from "../../../src/dp/slave-plan.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { busParameters } from "../../../src/fdl/parameters.js";
import { encodeAnswer } from "../../../src/fdl/responder.js";
import { FdlSlave } from "../../../src/fdl/slave.js";
import { toBytes, toHex } from "../../../src/text/hex.js";
import { probe, testWire, transcript } from "../../support/wire.js";

export const BAUD = 187_500;
/** Two bytes each way. */
export const DEVICE = { address: 8, ident: 0x4224, config: "21 11" };

/** Notes events as `[name, event]`; `of(name)` lists one kind. */
export function recorder() {
  const all = [];
  const emit = (name, event) => void all.push([name, event]);
  return { all, emit, of: (wanted) => all.filter(([name]) => name === wanted).map(([, event]) => event) };
}

/** Every later event of one name from a handle. */
export function collect(handle, name, pick = (event) => event) {
  const events = [];
  handle.on(name, (event) => events.push(pick(event)));
  return events;
}

export function pureSlave({ clock, wire }, settings = {}, options = {}) {
  const plan = planSlave({ ...DEVICE, ...settings });
  const events = recorder();
  const slave = new DpSlave({ phy: wire.attach(), clock, plan, onEvent: events.emit, ...options });
  return { slave, events, image: new ProcessImage(plan.memory, () => clock.now()) };
}

export function pureMaster({ clock, wire }, settings = {}, { bus = {}, ...options } = {}) {
  const parameters = busParameters(wire.medium.baud, { onlyMaster: true, ...bus });
  const plan = planMaster({ address: 2, slaves: { valves: DEVICE }, ...settings }, parameters);
  const events = recorder();
  const master = new DpMaster({ phy: wire.attach(), clock, plan, onEvent: events.emit, ...options });
  const images = plan.slaves.map(({ memory }) => new ProcessImage(memory, () => clock.now()));
  return { master, events, plan, images, image: images[0] };
}

/** Answers the requests for any address with what `reply` gives: an `Answer`, a whole frame, or nothing. */
export function scriptedSlave({ clock, wire }, reply) {
  const intercept = (request) => {
    const answer = request.da === 127 ? undefined : reply(request);
    if (answer instanceof Uint8Array) return answer.length > 0 ? answer : undefined;
    return answer && encodeAnswer(request, answer, "slave");
  };
  return new FdlSlave({ phy: wire.attach(), clock, address: 126, intercept });
}

/** A slave alone on a wire, with a scripted master. `raw` and `ask` give the reply, or "" for none. */
export function scriptedMaster(settings = {}, options = {}) {
  const world = testWire({ baud: BAUD });
  const station = pureSlave(world, settings, options);
  const { send } = probe(world.wire);
  const raw = (bytes) => {
    world.log.take();
    send(bytes);
    world.clock.runTill(() => world.log.entries.length > 0, 1e6);
    if (!world.clock.runTill(() => world.log.entries.length > 1, 20_000)) return "";
    world.clock.runFor(200);
    return toHex(world.log.entries[1].bytes);
  };
  /** A first request. Gives the reply as `ack`, `rs`, `dl 0102` or `dh 0102`. */
  const ask = (dsap, data = "", { sa = 2, ssap = dsap === undefined ? undefined : 62, fc = 0x6d, da } = {}) => {
    raw(encodeFrame({ da: da ?? station.slave.fdl.address, sa, fc, dsap, ssap, data: toBytes(data) }));
    return world.log.lines[1]?.replace(/ \S+>\S+/, "") ?? "";
  };
  const control = (data, sa = 2) => ask(58, data, { sa, da: 127, fc: 0x46 });
  const startUp = (parameters = "b8 64 01 0b 4224 01") => [
    ask(61, parameters),
    ask(62, settings.config ?? DEVICE.config),
  ];
  return { ...world, ...station, raw, ask, control, startUp };
}

/** A master and one slave, through their handles, in data exchange on a simulated bus. */
export async function plant({ slave = {}, description = {}, master = {}, ready = true } = {}) {
  const bus = simulatedBus({ baud: BAUD, onlyMaster: true });
  const log = transcript(bus.wire);
  const device = await startDpSlave(bus, { ...DEVICE, ...slave });
  const dp = await startDpMaster(bus, { address: 2, slaves: { valves: { ...DEVICE, ...description } }, ...master });
  const valves = dp.slave("valves");
  if (ready) await valves.ready();
  return { bus, log, device, master: dp, valves };
}
