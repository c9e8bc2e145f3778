import type { Command } from "commander";
import { HANDOFF_SAP } from "../../../firmware-bridge/handoff/frames.js";
import { ProfibusError } from "../../../src/errors.js";
import { type Master, startMaster } from "../../../src/fdl/master-handle.js";
import { type Slave, startSlave } from "../../../src/fdl/slave-handle.js";
import type { RequestEvent, ResponderEvents } from "../../../src/fdl/stations/saps.js";
import type { Bus } from "../../../src/host/bus.js";
import type { Emitter } from "../../../src/host/emitter.js";
import { toHex } from "../../../src/text/hex.js";
import { oneOf, timeText } from "../arguments.js";
import { addBusOptions, type BusOptions, openBusFromOptions } from "../bus-options.js";
import { addLifetimeOptions, type LifetimeOptions, untilStopped } from "../lifetime.js";
import { startMobilityMaster } from "../mobility-master.js";
import { describeLink, printEvent } from "../output.js";
import { hintAtLateReplies } from "../tool-master.js";

interface StationOptions extends BusOptions, LifetimeOptions {
  readonly role: "master" | "slave";
  readonly mobilityPeriod?: string;
}

function describe({ service, from, broadcast, dsap, data }: RequestEvent): string {
  const where = `${broadcast ? " to all" : ""}${dsap === undefined ? "" : ` at SAP ${dsap}`}`;
  return `${service.toUpperCase()} from ${from}${where}: ${toHex(data, " ") || "no data"}`;
}

function reportRequests(station: Pick<Emitter<ResponderEvents>, "on">, json: boolean | undefined): void {
  station.on("request", (request) => {
    const beacon = request.broadcast && request.dsap === HANDOFF_SAP;
    if (!beacon) printEvent(json, { event: "request", ...request }, describe(request));
  });
  station.on("link", (link) => printEvent(json, { event: "link", ...link }, describeLink(link)));
}

/** Rejects, with the master's own words, if its address turns out to be taken. */
function reportRing(master: Master, json: boolean | undefined): Promise<void> {
  hintAtLateReplies(master);
  master.on("joined", () => printEvent(json, { event: "joined" }, "joined the ring"));
  master.on("left", ({ reason }) => printEvent(json, { event: "left", reason }, `left the ring: ${reason}`));
  master.on("ring", ({ masters }) => printEvent(json, { event: "ring", masters }, `ring: ${masters.join(", ")}`));
  master.on("claimed", ({ lost }) =>
    printEvent(json, { event: "claimed", lost }, lost ? "claimed a lost token" : "the bus is silent: made a token"),
  );
  return new Promise((_, reject) =>
    master.on("duplicate-address", () => {
      if (json) printEvent(json, { event: "duplicate-address" }, "");
      master.joined().catch(reject);
    }),
  );
}

function startEchoingMaster(bus: Bus, address: number, mobilityPeriod: string | undefined): Promise<Master> {
  return mobilityPeriod === undefined
    ? startMaster(bus, { address, echo: true })
    : startMobilityMaster(bus, address, mobilityPeriod);
}

export function define(command: Command): void {
  command
    .requiredOption("--role <role>", "master or slave", oneOf("--role", ["master", "slave"]))
    .option("--mobility-period <time>", "as master: call for a handoff this often", timeText("--mobility-period"));
  addLifetimeOptions(addBusOptions(command)).action(async (options: StationOptions) => {
    const { role, address, json, mobilityPeriod } = options;
    if (address === undefined) {
      throw new ProfibusError("invalid-argument", "the station needs an address: add --address, from 0 to 126");
    }
    if (role === "slave" && mobilityPeriod !== undefined) {
      throw new ProfibusError("invalid-argument", "only a master can call for a handoff: use --role master");
    }
    const bus = await openBusFromOptions(options);
    try {
      const master = role === "master" ? await startEchoingMaster(bus, address, mobilityPeriod) : undefined;
      const station: Master | Slave = master ?? (await startSlave(bus, { address, echo: true }));
      reportRequests(station, json);
      const failure = master === undefined ? bus.closed : Promise.race([bus.closed, reportRing(master, json)]);
      const stopped = untilStopped(options.duration, failure);
      printEvent(json, { event: "ready" }, `${role} ${address} is on ${options.port}`);
      await stopped;
      const totals = { ...(await bus.counters()), ...(await station.counters()) };
      const counted = Object.entries(totals).filter(([, count]) => count > 0);
      await station.stop();
      printEvent(
        json,
        { event: "totals", ...totals },
        `totals: ${counted.map((pair) => pair.join(" ")).join(", ") || "none"}`,
      );
    } finally {
      await bus.close();
    }
  });
}
