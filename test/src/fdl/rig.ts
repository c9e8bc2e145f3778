import { expect, onTestFinished } from "vitest";
import { TRANSITIONS } from "../../../src/fdl/master/states.js";
import { FdlMaster } from "../../../src/fdl/master.js";
import { busParameters } from "../../../src/fdl/parameters.js";
import { FdlSlave } from "../../../src/fdl/slave.js";
import { toBytes, toHex } from "../../../src/text/hex.js";
import { probe, testWire } from "../../support/wire.js";

/** At this rate a bit takes 2 µs; TSL is 200 bits, TID1 37 and TID2 100. */
export const BAUD = 500_000;
export const BIT_US = 2;

export const isListed = (from, to) => to === "offline" || to in TRANSITIONS[from];

/** Stations on a recorded wire. The test fails if a master makes a transition that the table does not have. */
export function rig({ strict = true, echo = undefined, ...shared } = {}) {
  const { clock, wire, log } = testWire({ baud: BAUD, strict, echo });
  const unlisted = [];
  onTestFinished(() => expect(unlisted).toEqual([]));
  const until = (done) => expect(clock.runTill(done, 5e6), log.lines.slice(-12).join("\n")).toBe(true);
  const outsider = probe(wire);
  return {
    clock,
    wire,
    log,
    until,
    /** Runs until this line has been on the wire. */
    untilLine(line) {
      const from = log.entries.length;
      until(() => log.entries.length > from && log.entries.at(-1).line === line);
    },
    /** Runs for this many more frames, and gives their lines. */
    nextLines(count) {
      log.take();
      until(() => log.entries.length >= count);
      return log.lines;
    },
    /** Sends a frame from outside, after some idle bits, and runs to its end. */
    inject(bytes, idleBits = 35) {
      clock.runFor(idleBits * BIT_US);
      outsider.send(bytes);
      clock.runFor(toBytes(bytes).length * 11 * BIT_US + 0.001);
    },
    master(address, overrides = {}, options = {}) {
      const events = [];
      const phy = wire.attach();
      const master = new FdlMaster({
        phy,
        clock,
        address,
        parameters: busParameters(BAUD, { hsa: 5, gapFactor: 100, ...shared, ...overrides }),
        onEvent: (event) => events.push(event),
        onState: (from, to) => isListed(from, to) || unlisted.push(`${from} > ${to}`),
        ...options,
      });
      /** Queues a call. Gives an object that takes on its outcome. */
      const ask = ({ data = "", ...call }) => {
        const result = {};
        const done = (outcome) => Object.assign(result, outcome, { hex: outcome.data && toHex(outcome.data) });
        master.request({ service: "srd", priority: "high", to: 8, data: toBytes(data), done, ...call });
        return result;
      };
      return Object.assign(master, { events, phy, ask });
    },
    /** A slave that echoes at its default SAP and at SAP 10, and notes what it executes. */
    slave(address = 8, options = {}) {
      const slave = new FdlSlave({ phy: wire.attach(), clock, address, ...options });
      const executed = [];
      for (const sap of [undefined, 10]) {
        slave.responder.setSap(sap, ({ data }) => {
          executed.push(toHex(data));
          return { data };
        });
      }
      return Object.assign(slave, { executed });
    },
  };
}
