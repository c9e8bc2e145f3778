import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { encodeDatagram } from "../../../hal/radio/datagram.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { toHex } from "../../../src/text/hex.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { air, cell, KEY } from "./air.js";

const TOKEN = "dc0302";
const numbered = (n) => toHex(encodeFrame({ da: 8, sa: 2, fc: 0x46, data: Uint8Array.of(n >> 8, n & 0xff) }));
const frames = (count) => Array.from({ length: count }, (_, n) => numbered(n));
/** Gives frames these delays in turn; all else takes the usual time. */
const delaying =
  (...delays) =>
  ({ kind }) =>
    kind === "frame" ? (delays.shift() ?? [100]) : [100];

function sendAll(network, radio, hexes, pauseMs = 1) {
  for (const hex of hexes) {
    radio.send(hex);
    network.run(pauseMs);
  }
}

describe.each([
  ["without a key", {}],
  ["with a key", { key: KEY }],
])("%s", (_, common) => {
  test("every frame reaches everybody else in the cell once, and never its sender", () => {
    const { network, base, station } = cell(common);
    const other = network.station();
    network.run(10);
    const longest = toHex(encodeFrame({ da: 8, sa: 2, fc: 0x4d, data: new Uint8Array(246).fill(0xe5) }));
    sendAll(network, station, [longest], 5);
    sendAll(network, other, ["e5"]);
    sendAll(network, base, [TOKEN]);
    expect([base.frames, station.frames, other.frames]).toEqual([
      [longest, "e5"],
      ["e5", TOKEN],
      [longest, TOKEN],
    ]);
    expect(base.counters()).toMatchObject({ peers: 2, framesSent: 1, framesReceived: 2, framesRelayed: 2 });
    expect([base.drops(), station.drops(), station.links]).toEqual([{}, {}, []]);
  });

  test("duplicate, reordered and late frames are dropped, each under its own name", () => {
    const { network, base, station } = cell(common);
    network.route = delaying([100, 200], [1500], [100], [50_200], [], [50_000]);
    sendAll(network, station, frames(3));
    sendAll(network, station, frames(6).slice(3), 100);
    expect(base.frames).toEqual([numbered(0), numbered(2), numbered(5)]);
    expect(base.drops()).toEqual({ droppedDuplicate: 1, droppedReordered: 1, droppedLate: 1 });
    expect(base.counters().framesMissing).toBe(2);
  });

  test.each(["kill", "close"])("a station finds its base station again after a %s", (how) => {
    const { network, base, station } = cell(common);
    if (how === "kill") base.kill();
    else base.device.close();
    network.run(4000);
    const again = network.base({ offsetUs: 7e9 });
    network.run(200);
    sendAll(network, station, [TOKEN]);
    sendAll(network, again, ["e5"]);
    expect([again.frames, station.frames]).toEqual([[TOKEN], ["e5"]]);
    expect(station.links).toEqual([
      { up: false, cause: expect.stringMatching(how === "kill" ? /is silent/ : /has stopped/) },
      { up: true, cause: expect.stringContaining("127.0.0.1:1") },
    ]);
  });

  test("a base station that restarts at once has its stations back well before their silence limit", () => {
    const { network, base, station } = cell(common);
    base.kill();
    const again = network.base();
    network.run(300);
    sendAll(network, station, [TOKEN]);
    expect([again.frames, station.links]).toEqual([[TOKEN], []]);
  });

  test("a restarted station is served, and one that vanished is forgotten", () => {
    const { network, base, station } = cell(common);
    station.kill();
    const samePort = network.station({ port: station.port });
    network.run(10);
    expect(base.counters().peers).toBe(1);
    samePort.kill();
    const otherPort = network.station();
    network.run(10);
    sendAll(network, base, [TOKEN]);
    expect([otherPort.frames, base.counters().peers]).toEqual([[TOKEN], 2]);
    network.run(4000);
    expect(base.counters().peers).toBe(1);
    otherPort.device.close();
    network.run(1);
    expect(base.counters().peers).toBe(0);
  });

  test.each(["nobody", "base", "station", "both"])("a recording is useless after a restart of %s", (who) => {
    let { network, base, station } = cell(common);
    sendAll(network, station, frames(3));
    sendAll(network, base, frames(3));
    const recording = [...network.recorded];
    if (who === "base" || who === "both") {
      base.kill();
      base = network.base();
    }
    if (who === "station" || who === "both") {
      station.kill();
      station = network.station({ port: station.port });
    }
    base.frames.length = station.frames.length = 0;
    for (const pauseMs of [0, 500, 4000]) {
      network.run(pauseMs);
      for (const [i, packet] of recording.entries()) network.inject(packet, i);
    }
    network.run(10);
    expect([base.frames, station.frames]).toEqual([[], []]);
    sendAll(network, station, [TOKEN]);
    expect([base.frames, base.counters().peers]).toEqual([[TOKEN], 1]);
  });

  test("whatever the network does, frames arrive in order, at most once, and flow again afterwards", () => {
    const fate = fc.array(fc.nat(120_000), { maxLength: 3 });
    fc.assert(
      fc.property(fc.array(fate, { minLength: 50, maxLength: 200 }), (fates) => {
        const network = air(common);
        const left = [...fates];
        network.route = () => left.pop() ?? [100];
        const [base, station, other] = [network.base(), network.station(), network.station()];
        sendAll(network, station, frames(60), 20);
        left.length = 0;
        network.run(4000);
        sendAll(network, station, [numbered(60)]);
        for (const { frames } of [base, other]) {
          expect(frames).toEqual([...new Set(frames)].sort());
          expect(frames.at(-1)).toBe(numbered(60));
        }
      }),
      fuzzOptions(30),
    );
  });
});

test("a sender hears that its frame has left before it hears the answer", () => {
  const { network, base, station } = cell();
  sendAll(network, station, [toHex(encodeFrame({ da: 8, sa: 2, fc: 0x4d, data: new Uint8Array(246) }))], 0.2);
  expect(station.calls).toEqual([]);
  sendAll(network, base, ["e5"], 10);
  expect(station.calls).toEqual(["sent", "activity", "frame"]);
});

test("a station without a base station says so once, and its frames are counted as unheard", () => {
  const network = air();
  const station = network.station();
  sendAll(network, station, [TOKEN], 5000);
  expect(station.links).toEqual([{ up: false, cause: expect.stringMatching(/^no base station answers at 127/) }]);
  expect([station.calls, station.counters().framesUnheard]).toEqual([["sent"], 1]);
});

test("a search is reported after a second, or as soon as a frame is sent into it", () => {
  const network = air();
  const [quiet, talking] = [network.station(), network.station()];
  network.run(150);
  sendAll(network, talking, [TOKEN]);
  expect([quiet.links.length, talking.links.length]).toEqual([0, 1]);
  network.run(1100);
  expect(quiet.links).toHaveLength(1);
});

test("a slow link is not reported as down while it associates", () => {
  const network = air({ delayUs: 800_000 });
  const [base, station] = [network.base(), network.station()];
  network.run(4000);
  expect([base.counters().peers, station.links]).toEqual([1, []]);
});

test.each([
  ["another network", {}, { networkId: 2 }, "droppedForeign"],
  ["another channel", {}, { channel: 2 }, "droppedForeign"],
  ["another key", { key: KEY }, { key: KEY.slice(1) }, "droppedUnauthenticated"],
  ["no key", { key: KEY }, {}, "droppedUnauthenticated"],
  ["a key that the base station lacks", {}, { key: KEY }, "droppedUnauthenticated"],
])("a station with %s is not let in", (_, ofBase, ofStation, counter) => {
  const network = air();
  const base = network.base(ofBase);
  network.station(ofStation);
  network.run(250);
  expect([base.counters().peers, base.drops()]).toEqual([0, { [counter]: 3 }]);
});

test("a broken frame in a sound datagram is neither delivered nor relayed", () => {
  const { network, base, station } = cell();
  const other = network.station();
  network.run(10);
  sendAll(network, station, ["100802495416", "e5e5"]);
  expect([base.calls, other.calls, base.drops()]).toEqual([[], [], { droppedCorrupt: 2 }]);
});

test("a station's own datagrams, sent back to it, are not taken for the base station's", () => {
  const { network, station } = cell({ key: KEY });
  sendAll(network, station, [TOKEN]);
  for (const packet of network.recorded)
    if (packet.from === station.port) network.inject({ ...packet, to: packet.from });
  network.run(10);
  expect([station.frames, station.links]).toEqual([[], []]);
});

test("a station is followed to another port, but a copy of its datagram does not move it", () => {
  const { network, base, station } = cell({ key: KEY });
  const lastDestination = () => sendAll(network, base, ["e5"]) ?? network.recorded.at(-1).to;
  sendAll(network, station, [TOKEN]);
  network.inject({ ...network.recorded.at(-1), from: 99 });
  network.run(1);
  expect(lastDestination()).toBe(station.port);
  network.route = () => [];
  station.send(TOKEN);
  network.inject({ ...network.recorded.at(-1), from: 99 });
  network.run(1);
  expect(lastDestination()).toBe(99);
});

test("the 65th station is refused by name, and gets in when a place is free", () => {
  const network = air();
  const base = network.base();
  const stations = Array.from({ length: 65 }, () => network.station());
  network.run(10);
  expect(base.counters().peers).toBe(64);
  expect(stations[64].links).toEqual([{ up: false, cause: expect.stringContaining("limit of 64 stations") }]);
  stations[0].device.close();
  network.run(200);
  expect(stations[64].links.at(-1).up).toBe(true);
});

test("a flood of hellos gets a bounded number of answers, takes no place, and passes", () => {
  const { network, base, station } = cell();
  const hello = { kind: "hello", networkId: 1, channel: 1, sequence: 0, timeUs: 0 };
  for (let sender = 0; sender < 1000; sender++) {
    const payload = Buffer.alloc(32);
    payload.writeUInt32BE(sender);
    network.inject({ bytes: encodeDatagram({ ...hello, sender, payload }), from: 1000 + sender, to: base.port });
  }
  sendAll(network, station, [TOKEN]);
  expect(network.recorded.filter(({ kind }) => kind === "welcome")).toHaveLength(256);
  network.station();
  network.run(400);
  expect([base.frames, base.counters().peers]).toEqual([[TOKEN], 2]);
});

test.each([1 - 400e-6, 1 + 400e-6])("a clock that runs at %f times the other's makes nothing late", (rate) => {
  const network = air({ maxDelayUs: 1000 });
  const base = network.base();
  const station = network.station({ rate, offsetUs: 9e11 });
  network.run(120_000);
  network.route = delaying([100], [1300]);
  sendAll(network, station, frames(2), 5);
  expect([base.frames, base.drops(), station.drops()]).toEqual([[numbered(0)], { droppedLate: 1 }, {}]);
});

test("a route that has become slower for good is late at first, and then measured anew", () => {
  const { network, base, station } = cell();
  network.route = () => [200_000];
  sendAll(network, station, [numbered(0)], 6000);
  sendAll(network, station, [numbered(1)], 300);
  expect(base.frames).toEqual([numbered(1)]);
});

describe("emulation", () => {
  function arrivals(impairment) {
    const network = air();
    const base = network.base();
    const station = network.station(impairment);
    network.run(5000);
    const delays = [];
    let sentUs = 0;
    network.route = ({ kind }) => {
      if (kind === "frame") delays.push(network.clock.now() - sentUs);
      return [100];
    };
    for (const hex of frames(500)) {
      sentUs = network.clock.now();
      sendAll(network, station, [hex], 40);
    }
    return { delays, base, station, network };
  }

  test("loss takes its share, and the same seed takes the same frames", () => {
    const { base, station } = arrivals({ loss: 0.2 });
    expect(base.frames.length).toBeGreaterThan(370);
    expect(base.frames.length).toBeLessThan(430);
    expect(station.counters().emulatedLosses).toBeGreaterThanOrEqual(500 - base.frames.length);
    expect(arrivals({ loss: 0.2 }).base.frames).toEqual(base.frames);
    expect(arrivals({ loss: 0.2, seed: 2 }).base.frames).not.toEqual(base.frames);
  });

  test("delay and jitter span their range", () => {
    const { delays, base } = arrivals({ delayUs: 20_000, jitterUs: 10_000 });
    expect([Math.min(...delays), Math.max(...delays)].map((us) => Math.round(us / 1000))).toEqual([20, 30]);
    expect(base.frames).toEqual(frames(500));
  });

  test("the longest delay and jitter at both ends still allow an association", () => {
    const network = air({ delayUs: 1_000_000, jitterUs: 500_000, maxDelayUs: 500_000 });
    const [base, station] = [network.base(), network.station()];
    network.run(10_000);
    sendAll(network, station, frames(10), 2000);
    expect([base.frames, base.counters().associations]).toEqual([frames(10), 1]);
  });

  test("a frame that is still held when its sender closes is not lost", () => {
    const { network, base, station } = cell({ delayUs: 1000 });
    station.send(TOKEN);
    station.device.close();
    network.run(10);
    expect(base.frames).toEqual([TOKEN]);
  });
});
