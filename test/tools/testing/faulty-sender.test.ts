import { expect, test } from "vitest";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { rs485 } from "../../../src/phl/medium.js";
import { parseHex } from "../../../src/text/hex.js";
import { FaultySender } from "../../../tools/testing/faulty-sender.js";

test("a delayed frame has left before its reply is heard, also when a stalled thread sees the reply first", () => {
  const clock = new VirtualClock();
  const port = { medium: rs485(9600), send: () => seen.push("on the wire"), listen: (to) => Object.assign(port, to) };
  const sender = new FaultySender(port, clock, { judge: () => ({ delayUs: 100 }) });
  const seen = [];
  sender.listen({ onSent: () => seen.push("sent"), onActivity: () => seen.push("reply") });
  sender.send(parseHex("10 08 02 49 53 16"));
  clock.runFor(200);
  port.onSent("unknown");
  port.onActivity();
  clock.runFor(1e6);
  expect(seen).toEqual(["on the wire", "sent", "reply"]);
});
