import { expect, test } from "vitest";
import { DoubledPhy } from "../../../firmware-bridge/bridge/doubled-phy.js";
import { probe, testWire } from "../../support/wire.js";

const TOKENS = ["dc0504", "dc0504", "dc0604"];

test.each([
  ["nothing", []],
  ["a first copy", [0]],
  ["a second copy", [1]],
  ["one copy of each frame", [1, 2, 5]],
])("frames that are sent twice are heard once each, when the link loses %s", (_, lost) => {
  const { clock, wire, log } = testWire({ strict: false, datagrams: { loss: 0, delayUs: 100, jitterUs: 0 } });
  const [sender, receiver] = [0, 1].map(() => probe({ attach: () => new DoubledPhy(wire.attach(), clock, 500) }));
  let index = 0;
  wire.setFault(() => (lost.includes(index++) ? { drop: true } : undefined));
  for (const token of TOKENS) {
    sender.send(token);
    clock.runFor(1000);
  }
  expect(log.lines).toHaveLength(6);
  expect(receiver.heard).toEqual(["token 4>5", "token 4>5", "token 4>6"].flatMap((line) => ["activity", line]));
  expect(sender.heard.filter((line) => line.startsWith("sent"))).toHaveLength(3);
});
