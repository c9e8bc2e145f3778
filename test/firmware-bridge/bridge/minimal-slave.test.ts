import { describe, expect, test } from "vitest";
import { toBytes, toHex } from "../../../src/text/hex.js";
import { DEVICE, pureMaster, scriptedSlave } from "../../src/dp/support.js";
import { bridged, exampleNetwork } from "../../support/bridged.js";
import { transcript } from "../../support/wire.js";

const MAX_AGE_US = 500_000;

/** A slave with nothing but Slave_Diag, Set_Prm, Chk_Cfg and Data_Exchange, whose inputs are the time in 10 ms. */
function minimalSlave(world, config, otherwise) {
  let state = "02 05 00 ff";
  const outputs = [];
  scriptedSlave(world, ({ da, dsap, data }) => {
    if (da !== 8) return undefined;
    if (dsap === 60) return { data: toBytes(`${state} 4224`) };
    if (dsap === 61 || dsap === 62) {
      state = dsap === 61 ? "02 0c 00 02" : "00 0c 00 02";
      return "ack";
    }
    if (dsap !== undefined) return otherwise;
    if (!state.startsWith("00")) return "sap-inactive";
    outputs.push(toHex(data));
    const stamp = Math.floor(world.clock.now() / 10_000);
    return config.includes("11") ? { data: Uint8Array.of(stamp >> 8, stamp) } : "ack";
  });
  return outputs;
}

describe.each([
  ["RS", "sap-inactive"],
  ["silence", undefined],
])("a slave that meets Rd_Inp and Get_Cfg with %s", (_, otherwise) => {
  describe.each(["5ms", "20ms"])("over a link with %s of delay", (delay) => {
    test.each([
      ["21", 0],
      ["11", 0],
      ["21 11", 1],
    ])("with configuration %s holds data exchange with a strict master, after %i restarts", (config, restarts) => {
      const rig = bridged(exampleNetwork("radio-link", [`domains.air.delay=${delay}`]));
      const { clock, wires } = rig;
      const outputs = minimalSlave({ clock, wire: wires.crane }, config, otherwise);
      const log = transcript(wires.plant);
      clock.runFor(3e6);
      const slaves = { io: { ...DEVICE, config, watchdog: "1s" } };
      const bus = { slotBits: 100, retries: 1 };
      const { master, image } = pureMaster({ clock, wire: wires.plant }, { slaves }, { bus });
      if (config !== "11") image.write("1234");
      let oldestUs = 0;
      for (let step = 0; step < 300; step++) {
        clock.runFor(10_000);
        if (config === "21" || master.slave("io").state !== "data-exchange") continue;
        oldestUs = Math.max(oldestUs, clock.now() - (image.read().uint16(0) + 1) * 10_000);
      }
      expect(master.slave("io").state).toBe("data-exchange");
      expect(log.lines.filter((line) => line.includes(">8.61"))).toHaveLength(1 + restarts);
      expect(oldestUs).toBeLessThan(MAX_AGE_US);
      expect(new Set(outputs)).toEqual(new Set([config === "11" ? "" : "1234"]));
      expect(rig.events.filter(({ type }) => type === "slave")).toMatchObject([{ alive: true }]);
    });
  });
});
