import { closeSync, constants, openSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { toHex } from "../../../src/text/hex.js";
import { eventually, runCli, scratch, startReady } from "../../support/cli.js";
import { openLink, openPty, virtualBus } from "../../support/pty.js";

const EVERY_BYTE = toHex(Uint8Array.from({ length: 256 }, (_, byte) => byte));

test("a pseudo-terminal carries every byte unchanged in both directions", async () => {
  const pty = openPty();
  const client = openLink(pty.path);
  pty.write(EVERY_BYTE);
  expect(await client.take(256)).toBe(EVERY_BYTE);
  client.write(EVERY_BYTE);
  expect(await pty.take(256)).toBe(EVERY_BYTE);
});

test("every other client hears a sender, which hears itself only through an echoing adapter", async () => {
  const bus = await virtualBus([{}, { echo: true }, { latencyUs: 16_000 }]);
  const [plain, echoing, slow] = bus.paths.map(openLink);
  plain.write(EVERY_BYTE);
  expect([await echoing.take(256), await slow.take(256)]).toEqual([EVERY_BYTE, EVERY_BYTE]);
  echoing.write("e5");
  expect([await plain.take(1), await echoing.take(1), await slow.take(1)]).toEqual(["e5", "e5", "e5"]);
  expect(await bus.close()).toEqual({ bytes: 257, collisions: 0, corrupted: 0, overruns: 0 });
});

test("a client gets nothing from before it came, nor what its predecessor left unread", async () => {
  const events = [];
  const bus = await virtualBus(3, { onEvent: ({ event }) => events.push(event) });
  const [sender, witness] = bus.paths.slice(0, 2).map(openLink);
  const deaf = openSync(bus.paths[2], constants.O_RDWR | constants.O_NOCTTY);
  sender.write("01");
  await witness.take(1);
  closeSync(deaf);
  await eventually(() => expect(events).toContain("disconnected"));
  sender.write("02");
  await witness.take(1);
  const late = openLink(bus.paths[2]);
  sender.write("03");
  expect(await late.take(1)).toBe("03");
});

test("what a client writes just before it closes is sent in full, beyond the send buffer too", async () => {
  const bus = await virtualBus(2, { baud: 1_500_000 });
  const listener = openLink(bus.paths[1]);
  writeFileSync(bus.paths[0], Buffer.from(EVERY_BYTE.repeat(40), "hex"), {
    flag: constants.O_WRONLY | constants.O_NOCTTY,
  });
  expect(await listener.take(40 * 256)).toBe(EVERY_BYTE.repeat(40));
});

test("the command reports clients and totals, keeps others off its links, and removes them", async () => {
  const folder = scratch();
  const [a, b] = [join(folder, "a"), join(folder, "b")];
  const bus = await startReady(["bus", "--baud", "19.2k", "--link", a, "--link", b, "--echo"]);
  const client = openLink(a);
  client.write("dc0202");
  expect(await client.take(3)).toBe("dc0202");
  await bus.event({ event: "connected", link: a });
  const second = await runCli(["bus", "--baud", "19200", "--link", b]);
  expect(second).toMatchObject({ code: 2, stderr: expect.stringContaining("a bus that is running") });
  expect((await bus.stop("SIGINT")).code).toBe(0);
  expect(bus.events.at(-1)).toMatchObject({ event: "totals", bytes: 3 });
  expect(readdirSync(folder)).toEqual([]);
});

test("the links of a killed bus are replaced", async () => {
  const args = ["bus", "--baud", "19200", "--link", join(scratch(), "a")];
  await (await startReady(args)).stop("SIGKILL");
  expect(await runCli([...args, "--duration", "1ms"])).toMatchObject({ code: 0, stderr: "" });
});

test("a user's file or link is never replaced, and a refusal leaves nothing behind", async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, "file"), "mine");
  symlinkSync("elsewhere", join(cwd, "link"));
  for (const [path, message] of [
    ["file", "file already exists"],
    ["link", "link already exists"],
    ["missing/a", "no such file or folder"],
    ["./new", "named twice"],
  ]) {
    const result = await runCli(["bus", "--baud", "19200", "--link", "new", path], { cwd });
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  }
  expect(readdirSync(cwd)).toEqual(["file", "link"]);
  expect(readFileSync(join(cwd, "file"), "utf8")).toBe("mine");
});
