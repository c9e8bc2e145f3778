import { decodeDatagram } from "../../../hal/radio/datagram.js";
import { openRadio } from "../../../hal/radio/radio.js";
import { radioMedium } from "../../../hal/radio/spec.js";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { parseHex, toHex } from "../../../src/text/hex.js";

export const KEY = new TextEncoder().encode("a secret of the test's own");
export const BASE_PORT = 1;
export const endpoint = (port) => ({ address: "127.0.0.1", port });

const DEFAULTS = { networkId: 1, channel: 1, maxDelayUs: 50_000, loss: 0, delayUs: 0, jitterUs: 0, seed: 1 };

/** Radios in virtual time, on sockets that exist only in memory. */
export function air(common = {}) {
  const clock = new VirtualClock();
  const receivers = new Map();
  let nextPort = BASE_PORT + 1;

  function open(port, options) {
    const { rate = 1, offsetUs = 0, ...rest } = { ...common, ...options };
    let alive = true;
    const socket = {
      local: endpoint(port),
      listen: (receiver) => receivers.set(port, receiver),
      send(bytes, to) {
        if (!alive) return;
        const packet = { bytes: new Uint8Array(bytes), from: port, to: to.port, kind: decodeDatagram(bytes).kind };
        network.recorded.push(packet);
        for (const delayUs of network.route(packet)) network.inject(packet, delayUs);
      },
      close: () => receivers.delete(port),
    };
    const ownClock = {
      now: () => offsetUs + clock.now() * rate,
      timer(onExpiry) {
        const timer = clock.timer(() => alive && onExpiry());
        return { at: (us) => timer.at((us - offsetUs) / rate + 0.01), cancel: () => timer.cancel() };
      },
    };
    const spec = { kind: "radio", medium: radioMedium(1_500_000), bind: socket.local, ...DEFAULTS, ...rest };
    const device = openRadio(spec, socket, ownClock);
    const radio = {
      port,
      device,
      frames: [],
      links: [],
      calls: [],
      send: (hex) => device.send(parseHex(hex)),
      counters: () => device.counters(),
      /** The counters of dropped datagrams that are not 0. */
      drops: () =>
        Object.fromEntries(Object.entries(device.counters()).filter(([name, n]) => name.startsWith("dropped") && n)),
      /** Ends it without a last word. */
      kill() {
        alive = false;
        receivers.delete(port);
      },
    };
    device.listen({
      onActivity: () => radio.calls.push("activity"),
      onFrame: (frame) => radio.calls.push("frame") && radio.frames.push(toHex(frame.bytes)),
      onBroken: () => radio.calls.push("broken"),
      onSent: () => radio.calls.push("sent"),
      onLink: (up, cause) => radio.links.push({ up, cause }),
    });
    return radio;
  }

  const network = {
    clock,
    recorded: [],
    /** The delay of each copy of a packet that arrives. */
    route: (_packet) => [100],
    inject({ bytes, from, to }, delayUs = 0) {
      clock.timer(() => receivers.get(to)?.(bytes, endpoint(from))).at(clock.now() + delayUs);
    },
    run: (ms) => clock.runUntil(clock.now() + ms * 1000),
    base: (options = {}) => open(BASE_PORT, options),
    station: ({ port = nextPort++, ...options } = {}) => open(port, { base: endpoint(BASE_PORT), ...options }),
  };
  return network;
}

/** A base station and one station, associated. */
export function cell(common = {}) {
  const network = air(common);
  const ends = { network, base: network.base(), station: network.station() };
  network.run(10);
  return ends;
}
