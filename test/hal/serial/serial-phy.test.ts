import fc from "fast-check";
import { expect, test } from "vitest";
import { MarkDecoder } from "../../../hal/serial/marks.js";
import { SerialPhy } from "../../../hal/serial/serial-phy.js";
import { serialSpec } from "../../../hal/serial/spec.js";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { encodeFrame, encodeToken } from "../../../src/fdl/encode.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { fuzzOptions } from "../../support/fuzz.js";

/** A SerialPhy on a scripted line, in virtual time. */
function scripted(options, startDelayUs = 0) {
  const clock = new VirtualClock();
  const spec = serialSpec("/dev/test", 187_500, options);
  const heard = [];
  const warnings = [];
  const line = { startDelayUs, listen() {}, write: () => true, close() {} };
  const phy = new SerialPhy(spec, line, clock, (message) => warnings.push(message));
  const silence = clock.timer(() => phy.onSilence());
  let sending = false;
  phy.listen({
    onActivity: () => heard.push("activity"),
    onFrame: (frame) => heard.push(`frame ${toHex(frame.bytes)}`),
    onBroken: (reason) => heard.push(`broken ${reason}`),
    onSent: (heardback) => {
      sending = false;
      heard.push(`sent ${heardback}`);
    },
    onLink: (up) => heard.push(up ? "up" : "down"),
  });
  const send = (hex) => {
    expect(clock.runTill(() => !sending, 1e6)).toBe(true);
    sending = true;
    phy.send(parseHex(hex));
  };
  const receive = (hex) => {
    silence.at(clock.now() + spec.silenceUs);
    phy.onBytes(parseHex(hex));
  };
  return { clock, phy, heard, warnings, send, receive };
}

test("by default, pieces 16 ms apart are one frame", () => {
  const { clock, heard, receive } = scripted();
  for (const piece of ["10", "0802", "495316"]) {
    receive(piece);
    clock.runFor(16_000);
  }
  expect(heard).toEqual(["activity", "frame 100802495316"]);
});

test("a frame has left after the adapter's start delay and its own length", () => {
  const { clock, heard, send } = scripted({ echo: "off" }, 1000);
  send("dc0302");
  clock.runTill(() => heard.length > 0, 1e6);
  expect(clock.now()).toBeCloseTo(1000 + 176);
});

test("a station that only replies learns that there is no echo, and again after a replug", () => {
  const { clock, phy, heard, send, receive } = scripted();
  for (let i = 0; i < 4; i++) {
    send("100208000a16");
    clock.runFor(500_000);
  }
  const repeated = () => {
    send("100208000a16");
    receive("100208000a16");
    clock.runFor(1000);
    return heard.at(-1);
  };
  expect(repeated()).toBe("frame 100208000a16");
  phy.onLink(false, "");
  phy.onLink(true, "");
  expect(repeated()).toBe("sent same");
});

test("when another frame slips in before the echo, the echo is still not taken for a frame", () => {
  const { clock, heard, send, receive } = scripted({ echo: "on" });
  send("100802495316");
  receive("100209000b16");
  clock.runFor(1000);
  receive("100802495316");
  clock.runFor(1e6);
  expect(heard).toEqual(["sent different"]);
});

test("the rest of a miscounted echo is no E5 and no token", () => {
  const { clock, heard, send, receive } = scripted({ echo: "on" });
  send("dc0302");
  receive("55dc03e5");
  clock.runFor(1e6);
  expect(heard).toEqual(["sent different", "activity", "broken collision"]);
});

test("echo on with an adapter that has none is heard back different, with one warning", () => {
  const { clock, heard, warnings, send } = scripted({ echo: "on" });
  for (let i = 0; i < 5; i++) send("dc0302");
  clock.runFor(1e6);
  expect(heard).toEqual(Array(5).fill("sent different"));
  expect(warnings).toEqual([expect.stringContaining("--echo")]);
});

test("at any latency and chunking, exactly the frames of others are received", () => {
  const data = fc.uint8Array({ maxLength: 12 });
  const frameFrom = (sa) =>
    fc.oneof(
      data.map((bytes) => toHex(encodeFrame({ da: 9, sa, fc: 0x6d, data: bytes }))),
      fc.constant(toHex(encodeToken(9, sa))),
    );
  // E5 only ever follows a request of the other side, which then passes the token.
  const turn = fc.tuple(fc.boolean(), frameFrom(2), frameFrom(3), fc.boolean()).map(([ours, own, other, acked]) => {
    const hex = ours ? own : other;
    if (!acked || hex.startsWith("dc")) return [{ ours, hex }];
    return [
      { ours, hex },
      { ours: !ours, hex: "e5" },
      { ours, hex: ours ? "dc0302" : "dc0203" },
    ];
  });
  const adapter = fc.record({
    echoes: fc.boolean(),
    told: fc.boolean(),
    latencyUs: fc.nat(16_000),
    chunk: fc.integer({ min: 1, max: 8 }),
  });
  fc.assert(
    fc.property(adapter, fc.array(turn, { maxLength: 20 }), ({ echoes, told, latencyUs, chunk }, turns) => {
      const { clock, heard, send, receive } = scripted({ echo: told ? (echoes ? "on" : "off") : "auto" });
      const arrive = (hex) => {
        for (let at = 0; at < hex.length; at += 2 * chunk) {
          clock.timer(() => receive(hex.slice(at, at + 2 * chunk))).at(clock.now() + latencyUs);
        }
      };
      const frames = turns.flat();
      for (const { ours, hex } of frames) {
        if (ours) send(hex);
        if (echoes || !ours) arrive(hex);
        // We may send twice running, but answer only what we have heard.
        clock.runFor(ours ? 2000 : latencyUs + 1);
      }
      clock.runFor(1e6);
      const received = heard.filter((line) => !line.startsWith("sent"));
      expect(received).toEqual(frames.flatMap(({ ours, hex }) => (ours ? [] : ["activity", `frame ${hex}`])));
      expect(heard.length - received.length).toBe(frames.filter(({ ours }) => ours).length);
      expect(heard).not.toContain("sent different");
    }),
    fuzzOptions(500),
  );
});

test("the kernel's marks are undone wherever the reads end", () => {
  const character = fc.record({ byte: fc.constantFrom(0xff, 0x00, 0xe5), damaged: fc.boolean() });
  fc.assert(
    fc.property(fc.array(character), fc.integer({ min: 1, max: 9 }), (characters, size) => {
      const marked = characters.flatMap(({ byte, damaged }) =>
        damaged ? [0xff, 0, byte] : byte === 0xff ? [byte, byte] : [byte],
      );
      const seen = [];
      const decoder = new MarkDecoder({
        onBytes: (bytes) => seen.push(...[...bytes].map((byte) => ({ byte, damaged: false }))),
        onDamaged: (byte) => seen.push({ byte, damaged: true }),
      });
      for (let at = 0; at < marked.length; at += size) decoder.push(Uint8Array.from(marked.slice(at, at + size)));
      expect(seen).toEqual(characters);
    }),
    fuzzOptions(),
  );
});
