// Runs on the simulated bus and on the virtual bus. With PROFIBUS_TEST_BUS=/dev/ttyUSB0 it runs on that adapter.
import { fileURLToPath } from "node:url";
import { readGsd, slaveFromGsd } from "profibus-ts";
import { openBench } from "profibus-ts/testing";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { startConveyor } from "./conveyor.mjs";

const gsd = fileURLToPath(new URL("../dp/remote-io.gsd", import.meta.url));
const modules = ["8 DI", "8 DO"];
const outputs = (data) => ({ kind: "request", service: "data-exchange", to: 5, data });
const inputs = { kind: "reply", service: "data-exchange", from: 5 };

describe.each(process.env.PROFIBUS_TEST_BUS?.split(",") ?? ["sim", "virtual"])("the conveyor on %s", (on) => {
  let bench;
  let station;
  let conveyor;

  beforeEach(async () => {
    bench = await openBench({ on });
    station = await bench.slave({ address: 5, gsd, modules });
    conveyor = await startConveyor(bench.bus, { address: 5, ...slaveFromGsd(readGsd(gsd), { modules }) });
  });
  afterEach(() => bench.close());

  async function run() {
    conveyor.start();
    await bench.wire.expect(outputs("01"));
  }

  test("starts its station up with the motor off", async () => {
    await bench.wire.expect([{ service: "set-prm" }, { service: "chk-cfg", data: "10 20" }, outputs("00")]);
    await bench.wire.expectNone(outputs("01"), { during: "50ms" });
  });

  test("stops at the end switch", async () => {
    await run();
    station.setInputs("01");
    await bench.wire.expect([{ ...inputs, data: "01" }, outputs("00")]);
  });

  test("runs on through a damaged reply", async () => {
    await run();
    const fault = await bench.inject(inputs, { flipBit: 56 });
    await fault.struck();
    await bench.wire.expect({ ...outputs("01"), retry: true });
    await bench.wire.expectNone(outputs("00"), { during: "50ms" });
  });

  test("stays off after its cable was cut", async () => {
    await run();
    const lost = conveyor.master.next("state", { where: ({ state }) => state === "missing" });
    await bench.cutCable(5);
    await lost;
    await bench.wire.mark();
    await bench.mendCable(5);
    const [first] = await bench.wire.expect(outputs());
    expect(first.data).toBe("00");
  });

  test("stays off after its station lost power", async () => {
    await run();
    await bench.powerCycle(station, "20ms");
    await bench.wire.expect([{ service: "set-prm" }, outputs("00")]);
    await bench.wire.expectNone(outputs("01"), { during: "50ms" });
  });
});
