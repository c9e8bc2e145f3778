import { expect, test } from "vitest";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { FDL_PROGRAMS } from "../../../src/fdl/programs.js";
import { Host } from "../../../src/host/host.js";
import { MAX_EVENTS_IN_FLIGHT } from "../../../src/host/messages.js";
import { probe, testWire } from "../../support/wire.js";

/** A slave whose application takes none of its events. */
function unattendedSlave(echo) {
  const { clock, wire, log } = testWire();
  const posted = [];
  const host = new Host({
    clock,
    ports: new Map([["bus", wire]]),
    findProgram: (name) => FDL_PROGRAMS.find((program) => program.name === name),
    post: (message) => posted.push(message),
  });
  host.receive({ kind: "start", id: 1, program: "fdl-slave", config: { address: 8, minResponseBits: 11, echo } });
  const argument = { reply: new Uint8Array(0) };
  host.receive({ kind: "call", id: 2, instance: 1, method: "setSap", argument });
  const master = probe(wire);
  const ask = () => {
    master.send(encodeFrame({ da: 8, sa: 2, fc: 0x65, data: Uint8Array.of(1) }));
    clock.runFor(1000);
    return log.take().at(-1);
  };
  for (let i = 0; i < MAX_EVENTS_IN_FLIGHT; i++) expect(ask()).toBe("ack");
  return { host, posted, ask, events: () => posted.filter(({ kind }) => kind === "event").length };
}

test("data that the application cannot take is refused with RR, until it catches up", () => {
  const { host, ask, events } = unattendedSlave(false);
  expect([ask(), events()]).toEqual(["rr 8>2", MAX_EVENTS_IN_FLIGHT]);
  host.receive({ kind: "taken", instance: 1, count: 1 });
  expect([ask(), events()]).toEqual(["ack", MAX_EVENTS_IN_FLIGHT + 1]);
});

test("an echo goes on without the application, which is told how many events it missed", () => {
  const { host, posted, ask, events } = unattendedSlave(true);
  expect([ask(), ask(), events()]).toEqual(["ack", "ack", MAX_EVENTS_IN_FLIGHT]);
  host.receive({ kind: "taken", instance: 1, count: 1 });
  expect(posted.at(-1)).toEqual({ kind: "warning", message: expect.stringMatching(/^2 events were dropped/) });
});
