import { describe, expect, test } from "vitest";
import { bridgeConfig } from "../../../firmware-bridge/bridge/configure.js";
import { LANE_LIMIT } from "../../../firmware-bridge/bridge/lane.js";
import { TRANSACTION_LIMIT } from "../../../firmware-bridge/bridge/transactions.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { toBytes, toHex } from "../../../src/text/hex.js";
import { bridged, exampleNetwork, networkOf } from "../../support/bridged.js";
import { probe, transcript } from "../../support/wire.js";

/** Rings R0 to Rn in a row. Bridge Bi has master 2i+2 in Ri and 2i+3 in the next. M is in the first, S in the last. */
function chain(hops, { abort = "50ms", stations = {} } = {}) {
  const file = {
    media: { wire: { kind: "rs485", baud: "1.5M" } },
    bus: { hsa: 12, retries: 1, targetRotation: "20ms" },
    domains: { R0: { medium: "wire" } },
    bridges: {},
    stations: {
      M: { role: "master", address: 1, domain: "R0" },
      S: { role: "slave", address: 40, domain: `R${hops}` },
      ...stations,
    },
  };
  for (let i = 0; i < hops; i++) {
    file.domains[`R${i + 1}`] = { medium: "wire" };
    file.bridges[`B${i}`] = { masters: [`in${i}`, `out${i}`], abort };
    file.stations[`in${i}`] = { role: "master", address: 2 * i + 2, domain: `R${i}` };
    file.stations[`out${i}`] = { role: "master", address: 2 * i + 3, domain: `R${i + 1}` };
  }
  return file;
}

function start(file) {
  const rig = bridged(networkOf(file));
  const [master, slave] = [rig.master("M"), rig.slave("S")];
  rig.form();
  return { rig, master, slave, executed: () => slave.executed.map(({ data }) => toHex(data)) };
}

const traffic = (log) => log.take().filter((line) => !/^(token|status|ok) /.test(line));
const isCarrier = (frame) => frame.dsap === 32 && frame.data.length > 1;
const ask = (hex) => ({ to: 40, data: toBytes(hex) });

/** Drops the next `times` acknowledgements of inter-domain frames from `sender`. */
function loseAcks(wire, sender, times) {
  let after = false;
  wire.setFault((frame) => {
    const drop = after && frame.type === "SC" && times-- > 0;
    after = frame.sa === sender && isCarrier(frame);
    return drop ? { drop } : undefined;
  });
}

describe("a transaction", () => {
  test("is left unanswered, runs in the initiator's name, and its reply answers the repeat", () => {
    const { rig, master } = start(chain(2));
    const [near, middle, far] = ["R0", "R1", "R2"].map((name) => transcript(rig.wires[name]));
    expect(rig.repeat(master, ask("aa"), { everyUs: 5000 }).status).toBe("ok");
    expect(traffic(near)).toEqual(["srd 1>40 aa", "srd 1>40 aa", "dl 40>1 aa"]);
    expect(traffic(far)).toEqual(["srd 1>40 aa", "dl 40>1 aa"]);
    const lines = traffic(middle);
    const expected = [
      ...[/^srd 3>4\.32 01$/, /^dl 4\.32>3 \w{8}$/, /^sda 3>4\.32 02\w{14}02\w{8}6804046828016daa4016$/, /^ack$/],
      ...[/^srd 4>3\.32 01$/, /^dl 3\.32>4 \w{8}$/, /^sda 4>3\.32 03\w{14}02\w{8}68040468012808aadb16$/, /^ack$/],
    ];
    expect(lines).toEqual(expected.map((line) => expect.stringMatching(line)));
  });

  test.each([1, 2, 5])("crosses %i bridges with any length of data, up to 246 bytes each way", (hops) => {
    const { rig, master, slave } = start(chain(hops));
    const lengths = [0, 1, 8, 222, 223, 224, 225, 246];
    for (const length of lengths) {
      const data = Uint8Array.from({ length }, (_, index) => index * 7 + length);
      expect(rig.repeat(master, { to: 40, data })).toMatchObject({ status: "ok", data });
    }
    expect(slave.executed.map(({ data }) => data.length)).toEqual(lengths);
  });

  test.each([
    ["E5", "e5"],
    ["a refusal", "100128032c16"],
    ["eight bytes as SD2", "680b0b68012808010203040506070855 16"],
    ["LE 3 and a master's station type", "680303680128386116"],
  ])("keeps its reply byte for byte: %s", (_, hex) => {
    const rig = bridged(networkOf(chain(2)));
    const master = rig.master("M");
    const { phy, clock } = rig.optionsOf("S");
    const reply = clock.timer(() => phy.send(toBytes(hex)));
    const onFrame = (frame) => frame.da === 40 && reply.at(clock.now() + 10);
    phy.listen({ onFrame, onActivity() {}, onBroken() {}, onSent() {}, onLink() {} });
    rig.form();
    expect(toHex(rig.repeat(master, ask("01")).reply.bytes)).toBe(hex.replace(" ", ""));
  });

  test("is told from others by its SAPs, data and service, and is new again after delivery", () => {
    const { rig, master, slave } = start(chain(2));
    const served = [];
    slave.responder.setSap(5, ({ data }, service) => {
      served.push(`${service} ${toHex(data)}`);
      return { data: Uint8Array.of(served.length) };
    });
    const requests = [{ ...ask("01") }, { ...ask("02") }, { ...ask("01"), ssap: 9 }, { ...ask("01"), service: "sda" }];
    const send = (request) => rig.call(master, { ...request, dsap: 5 });
    for (const request of requests) expect(send(request).status).toBe("no-reply");
    rig.clock.runFor(20_000);
    const replies = requests.toReversed().map(send);
    expect(replies.map(({ status, data }) => `${status} ${toHex(data)}`)).toEqual(["ok ", "ok 03", "ok 02", "ok 01"]);
    expect(served).toEqual(["srd 01", "srd 02", "srd 01", "sda 01"]);
    expect(toHex(rig.repeat(master, { ...requests[0], dsap: 5 }).data)).toBe("05");
  });

  test("expires with its stored reply", () => {
    const { rig, master, executed } = start(chain(2));
    rig.call(master, ask("01"));
    rig.clock.runFor(51_000);
    expect(rig.call(master, ask("01")).status).toBe("no-reply");
    rig.clock.runFor(10_000);
    expect(executed()).toEqual(["01", "01"]);
    expect(rig.bridges.B0.counters()).toMatchObject({ opened: 2, unclaimed: 1, answered: 0 });
  });

  test("gives its reply again to a retry, when that reply was lost on the wire", () => {
    const { rig, master, executed } = start(chain(1));
    rig.call(master, ask("01"));
    rig.call(master, ask("02"));
    rig.clock.runFor(5000);
    rig.call(master, ask("01"));
    let losses = 1;
    rig.wires.R0.setFault((frame) => (frame.sa === 40 && losses-- > 0 ? { drop: true } : undefined));
    expect(rig.call(master, ask("02"))).toMatchObject({ status: "ok", attempts: 2, data: toBytes("02") });
    rig.clock.runFor(5000);
    expect(executed()).toEqual(["01", "02"]);
  });

  test("ends at once when the responder is silent, and is never answered in its place", () => {
    const { rig, master, slave } = start(chain(2));
    slave.stop();
    expect(rig.repeat(master, ask("01"), { everyUs: 5000, times: 4 }).status).toBe("no-reply");
    rig.clock.runFor(5000);
    expect(rig.bridges.B0.counters()).toMatchObject({ opened: 4, failed: 4, aborted: 0, answered: 0 });
  });

  test("is not executed after its abort time, however long the link was away", () => {
    const { rig, master, executed } = start(chain(2));
    rig.repeat(master, ask("01"));
    rig.wires.R1.setFault(() => ({ drop: true }));
    rig.call(master, ask("02"));
    rig.clock.runFor(60_000);
    rig.wires.R1.setFault(undefined);
    expect(rig.repeat(master, ask("03"), { times: 500 }).status).toBe("ok");
    expect(executed()).toEqual(["01", "03"]);
  });

  test("runs once when acknowledgements are lost over several token visits", () => {
    const { rig, master, executed } = start(chain(2));
    loseAcks(rig.wires.R1, 3, 5);
    expect(rig.repeat(master, ask("01")).status).toBe("ok");
    rig.clock.runFor(20_000);
    expect(executed()).toEqual(["01"]);
    expect(rig.bridges.B1.counters().duplicates).toBeGreaterThan(1);
  });
});

describe("a restart", () => {
  test("of the last bridge does not run a request again whose acknowledgement was lost", () => {
    const { rig, master, slave, executed } = start(chain(2, { abort: "2s" }));
    loseAcks(rig.wires.R1, 3, Number.POSITIVE_INFINITY);
    rig.call(master, ask("01"));
    rig.clock.runTill(() => slave.executed.length === 1, 1e6);
    rig.kill("B1");
    rig.start("B1");
    rig.wires.R1.setFault(undefined);
    rig.form();
    expect(rig.repeat(master, ask("02")).status).toBe("ok");
    expect(executed()).toEqual(["01", "02"]);
    expect(rig.bridges.B1.counters().refused).toBe(1);
  });

  test("of the first bridge does not take an old reply for a new transaction", () => {
    const { rig, master } = start(chain(2, { abort: "2s" }));
    rig.wires.R1.setFault((frame) => (frame.sa === 4 && frame.dsap === 32 ? { drop: true } : undefined));
    rig.call(master, ask("01"));
    rig.clock.runFor(10_000);
    rig.kill("B0");
    rig.start("B0");
    rig.form();
    rig.call(master, ask("02"));
    rig.wires.R1.setFault(undefined);
    expect(toHex(rig.repeat(master, ask("02")).data)).toBe("02");
    expect(rig.bridges.B1.counters().forwarded).toBe(2);
  });

  test("leaves no timer behind, after leave as after stop", () => {
    const file = chain(2);
    file.bridges.B0.mode = "proxy";
    const { rig, master } = start(file);
    rig.call(master, { ...ask("01"), dsap: 3 });
    master.stop();
    let left = false;
    rig.bridges.B1.stop();
    rig.bridges.B0.leave(() => (left = true));
    expect(rig.clock.runTill(() => left, 1e6)).toBe(true);
    rig.clock.runFor(1000);
    expect(rig.clock.step()).toBe(false);
  });
});

describe("what crosses", () => {
  const sdn = (to, hex, more) => ({ service: "sdn", to, data: toBytes(hex), ...more });

  test("SDNs and broadcasts arrive once in every ring, in order with the sender's other frames", () => {
    const stations = {
      T: { role: "slave", address: 41, domain: "R1" },
      U: { role: "slave", address: 42, domain: "R0" },
    };
    const { rig, master, executed } = start(chain(3, { stations }));
    const others = [rig.slave("T"), rig.slave("U")];
    loseAcks(rig.wires.R1, 3, 3);
    for (const request of [sdn(40, "01", { priority: "low" }), sdn(127, "02"), ask("03"), sdn(127, "04")]) {
      rig.call(master, request);
    }
    rig.clock.runFor(40_000);
    expect(executed()).toEqual(["01", "02", "03", "04"]);
    for (const slave of others)
      expect(slave.executed.map(({ sa, data }) => `${sa} ${toHex(data)}`)).toEqual(["1 02", "1 04"]);
  });

  test("a master that the file does not list is served too", () => {
    const { rig, master, executed } = start(chain(3));
    expect(rig.repeat(master, { ...ask("01"), source: 99 }).status).toBe("ok");
    rig.call(master, sdn(127, "02", { source: 99 }));
    rig.clock.runFor(40_000);
    expect(executed()).toEqual(["01", "02"]);
  });

  test("FDL status, local traffic and frames to unknown stations stay in their ring", () => {
    const { rig, master } = start(chain(1, { stations: { T: { role: "slave", address: 41, domain: "R0" } } }));
    rig.slave("T");
    const far = transcript(rig.wires.R1);
    rig.call(master, { service: "status", to: 40 });
    expect(rig.call(master, { to: 41 }).status).toBe("ok");
    rig.call(master, { to: 77 });
    rig.clock.runFor(10_000);
    expect(far.lines.filter((line) => !/^(token|status) 3>/.test(line))).toEqual([]);
    expect(far.lines).not.toContain("status 3>40");
  });

  test("repeaters and a bridge of three masters mix in one network", () => {
    const file = chain(2);
    Object.assign(file.domains, { spur: { medium: "wire" }, side: { medium: "wire" } });
    file.repeaters = { R: { between: ["R2", "spur"], relay: "store-and-forward" } };
    file.stations.S.domain = "spur";
    file.stations.third = { role: "master", address: 9, domain: "side" };
    file.stations.T = { role: "slave", address: 41, domain: "side" };
    file.bridges.B1.masters.push("third");
    const { rig, master } = start(file);
    rig.slave("T");
    for (const to of [40, 41]) expect(toHex(rig.repeat(master, { ...ask("5a"), to }).data)).toBe("5a");
  });
});

describe("a passive bridge master", () => {
  const file = () => {
    const passive = chain(2, { abort: "10s" });
    passive.stations.in0.passive = true;
    return passive;
  };

  test("answers a master that passes no token, and never sends otherwise", () => {
    const rig = bridged(networkOf(file()));
    rig.slave("S");
    const plc = probe(rig.wires.R0);
    const log = transcript(rig.wires.R0);
    rig.form();
    for (const fields of [{ da: 2, fc: 0x49 }, ...[1, 2].map(() => ({ da: 40, fc: 0x6d, data: toBytes("07") }))]) {
      plc.send(encodeFrame({ sa: 1, ...fields }));
      rig.clock.runFor(100_000);
    }
    expect(log.lines).toEqual(["status 1>2", "ok 2>1", "srd 1>40 07", "srd 1>40 07", "dl 40>1 07"]);
  });

  test("keeps its lists bounded under a flood of requests", () => {
    const rig = bridged(networkOf(file()));
    const plc = probe(rig.wires.R0);
    rig.form();
    rig.kill("B1");
    const count = TRANSACTION_LIMIT + 100;
    for (let i = 0; i < count; i++) {
      plc.send(encodeFrame({ da: 40, sa: 1, fc: 0x6d, data: Uint8Array.of(i, i >> 8) }));
      rig.clock.runFor(200);
    }
    expect(rig.bridges.B0.counters()).toMatchObject({ opened: TRANSACTION_LIMIT, overflows: count - LANE_LIMIT });
  });
});

test("an unknown bridge is refused with the names that there are", () => {
  expect(() => bridgeConfig(exampleNetwork("radio-link"), "naer")).toThrow(
    'has no bridge "naer": use one of near, far',
  );
});
