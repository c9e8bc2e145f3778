import { expect, test } from "vitest";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { FdlMaster } from "../../../src/fdl/master.js";
import { busParameters } from "../../../src/fdl/parameters.js";
import { rs485 } from "../../../src/phl/medium.js";
import { SharedPort } from "../../../src/phl/shared-port.js";
import { toHex } from "../../../src/text/hex.js";

test("a master that starts while the line is busy claims no token until it is silent", () => {
  const clock = new VirtualClock();
  const sent = [];
  const device = {
    medium: rs485(9600),
    listen: (listener) => Object.assign(device, { listener }),
    send: (bytes) => sent.push(toHex(bytes)),
  };
  const port = new SharedPort(device, clock, decodeFrame);
  device.listener.onActivity();
  new FdlMaster({ phy: port.attach(), clock, address: 0, parameters: busParameters(9600) });
  clock.runFor(1e6);
  expect(sent).toEqual([]);
  device.listener.onBroken("start-delimiter", Uint8Array.of(0));
  clock.runFor(1e6);
  expect(sent).toEqual(["dc0000"]);
});
