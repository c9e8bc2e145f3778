import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { encodeFrame } from "#dist/src/fdl/encode.js";
import { startSlave } from "#dist/src/fdl/slave-handle.js";
import { toHex } from "#dist/src/text/hex.js";
import { eventually } from "../../support/cli.js";
import { barePhy } from "../../support/phy-program.mjs";
import { openPty } from "../../support/pty.js";
import { PATHS, testBus } from "../../support/real-bus.js";

const REQUEST = "100802495316";
const REPLY = "100208000a16";
const TOKEN = "dc0302";
const LONG = toHex(encodeFrame({ da: 2, sa: 8, fc: 0x08, data: new Uint8Array(118).fill(0xff) }));

async function line(options) {
  const pty = openPty();
  const bus = await testBus({ port: pty.path, ...options });
  return { pty, bus, phy: await barePhy(bus) };
}

describe.each(PATHS)("on the $path path", ({ portable }) => {
  /** A test that plays the adapter may be held up for long on a busy machine. */
  const patient = { portable, latency: "1s" };

  test("a reply in pieces 16 ms apart is one frame, and its first byte is activity", async () => {
    const { pty, phy } = await line(patient);
    let at = 0;
    for (const length of [23, 31, 31, 31, 11]) {
      pty.write(LONG.slice(2 * at, 2 * (at + length)));
      if (at === 0) expect(await phy.take(1)).toEqual(["activity"]);
      at += length;
      await sleep(16);
    }
    expect(await phy.take(1)).toEqual([`frame ${LONG}`]);
  });

  test("several frames in one read are all taken, and a request that another frame followed is not answered", async () => {
    const { pty, bus, phy } = await line({ portable });
    await startSlave(bus, { address: 8 });
    pty.write(`${REQUEST}${TOKEN}e5`);
    expect(await phy.take(6)).toEqual([REQUEST, TOKEN, "e5"].flatMap((hex) => ["activity", `frame ${hex}`]));
    await bus.wait("5ms");
    pty.write("100803495416");
    expect(await pty.take(6)).toBe("100308000b16");
  });

  test("silence ends a broken frame, whose remains are no E5, and the next frame is good", async () => {
    const { pty, phy } = await line({ portable });
    pty.write("68090968020808e5");
    expect(await phy.take(2)).toEqual(["activity", "broken truncated 68090968020808e5"]);
    pty.write("e5");
    expect(await phy.take(2)).toEqual(["activity", "frame e5"]);
  });

  test("a reply that comes before the computed end of the request is taken", async () => {
    const { pty, phy } = await line({ portable, baud: 9600 });
    pty.onData(() => pty.write("e5"));
    await phy.send(LONG);
    expect(await phy.take(3)).toEqual(["sent unknown", "activity", "frame e5"]);
    expect(pty.chunks.map(({ bytes }) => toHex(bytes))).toEqual([LONG]);
  });

  test("with echo on, exactly the echo is removed, and says how the frame was heard", async () => {
    const { pty, phy } = await line({ ...patient, echo: "on" });
    const answer = async (sent, ...pieces) => {
      await phy.send(sent);
      for (const piece of pieces) await sleep(2, pty.write(piece));
    };
    await answer(REQUEST, "1008", `02495316${REPLY}`);
    expect(await phy.take(3)).toEqual(["sent same", "activity", `frame ${REPLY}`]);
    await answer("e5", "e5e5");
    expect(await phy.take(3)).toEqual(["sent same", "activity", "frame e5"]);
    await answer(TOKEN, "dc0306");
    expect(await phy.take(1)).toEqual(["sent different"]);
    await answer(TOKEN, TOKEN);
    expect(await phy.take(1)).toEqual(["sent same"]);
  });

  test("auto finds an echo that comes two frames late, and then uses it", async () => {
    const { pty, phy } = await line(patient);
    for (const hex of [TOKEN, REQUEST]) {
      await phy.send(hex);
      expect(await phy.take(1)).toEqual(["sent unknown"]);
    }
    for (const piece of ["dc", "03021008", "02495316", REPLY]) await sleep(2, pty.write(piece));
    expect(await phy.take(2)).toEqual(["activity", `frame ${REPLY}`]);
    await phy.send(TOKEN);
    pty.write("dc0702");
    expect(await phy.take(1)).toEqual(["sent different"]);
  });

  test("auto draws no conclusion from E5, and keeps the verdict that there is no echo", async () => {
    const { pty, phy } = await line(patient);
    const sendAndHear = async (sent, heard) => {
      await phy.send(sent);
      expect(await phy.take(1)).toEqual(["sent unknown"]);
      pty.write(heard);
      return phy.take(2);
    };
    expect(await sendAndHear("e5", `e5${TOKEN}`)).toEqual(["activity", `frame ${TOKEN}`]);
    expect(await sendAndHear(REQUEST, REPLY)).toEqual(["activity", `frame ${REPLY}`]);
    expect(await sendAndHear(TOKEN, TOKEN)).toEqual(["activity", `frame ${TOKEN}`]);
  });
});

test("a character that the kernel marks as damaged breaks its frame", async () => {
  const { pty, phy } = await line({ portable: false });
  // A pseudo-terminal has no parity. With EXTPROC the kernel passes our own marks through, as if they were its.
  execFileSync("stty", ["-F", pty.path, "extproc"]);
  pty.write("dc03ff0002");
  expect(await phy.take(2)).toEqual(["activity", "broken parity dc0302"]);
  pty.write("ff00e5");
  expect(await phy.take(2)).toEqual(["activity", "broken parity e5"]);
});

test("parity checking is set, set again after another program has cleared it, and gone after closing", async () => {
  const { pty, bus } = await line({ portable: false });
  const settings = () => execFileSync("stty", ["-F", pty.path, "-a"], { encoding: "utf8" }).split(/\s+/);
  const checking = expect.arrayContaining(["inpck", "parmrk", "-ignpar"]);
  expect(settings()).toEqual(checking);
  execFileSync("stty", ["-F", pty.path, "-parmrk", "ignpar"]);
  await eventually(() => expect(settings()).toEqual(checking));
  await bus.close();
  expect(settings()).toContain("-parmrk");
  expect(bus.warnings).toEqual([]);
});

test("the portable path says once that parity errors go unseen", async () => {
  const { bus } = await line({ portable: true });
  await bus.wait("20ms");
  expect(bus.warnings).toEqual([expect.stringMatching(/^parity errors go unseen/)]);
});
