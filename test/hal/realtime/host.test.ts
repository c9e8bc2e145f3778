import { createSocket } from "node:dgram";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { resolveRadio } from "#dist/hal/radio/resolve.js";
import { radioMedium } from "#dist/hal/radio/spec.js";
import { openBusFrom } from "#dist/hal/realtime/open-bus.js";
import { openHost } from "#dist/hal/realtime/open-host.js";
import { RawTap } from "#dist/hal/realtime/raw-tap.js";
import { nap } from "#dist/hal/realtime/time.js";
import { serialSpec } from "#dist/hal/serial/spec.js";
import { VirtualClock } from "#dist/hal/sim/clock.js";
import { startDpMaster } from "#dist/src/dp/master-handle.js";
import { startDpSlave } from "#dist/src/dp/slave-handle.js";
import { eventually, startProcess } from "../../support/cli.js";
import { barePhy, ENTRY } from "../../support/phy-program.mjs";
import { openPty, virtualBus } from "../../support/pty.js";
import { PATHS, testBus } from "../../support/real-bus.js";

const DEVICE = { address: 8, ident: 0x4224, config: "2111" };
const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

/** Runs `code` in a process of its own, with an open `bus`. */
function application(port, code, env = {}, before = "") {
  const script = `${before}
    const { startSlave } = await import("profibus-ts");
    const { openBusFrom } = await import("#dist/hal/realtime/open-bus.js");
    const { lastWordsProgram } = await import(${JSON.stringify(ENTRY)});
    const bus = await openBusFrom({ port: ${JSON.stringify(port)}, entry: ${JSON.stringify(ENTRY)} });
    bus.on("warning", ({ message }) => console.error(message));
    ${code}`;
  return startProcess(process.execPath, ["--input-type=module", "--eval", script], { cwd: ROOT, env });
}

describe.each(PATHS)("on the $path path", ({ path, portable }) => {
  const env = { PROFIBUS_PORTABLE: portable ? "1" : "" };

  test.each([
    ["exits", "process.exit(7)", 7],
    ["closes the bus and ends by itself", "await bus.close()", 0],
  ])("stations say their last words when the application %s", async (_, end, code) => {
    const pty = openPty();
    const { exited } = application(pty.path, `await bus.client.start(lastWordsProgram, "dc0302"); ${end}`, env);
    expect(await pty.take(3)).toBe("dc0302");
    expect((await exited).code).toBe(code);
  });

  test("a DP slave's outputs are cleared when the master's application crashes, long before its watchdog", async () => {
    const { paths } = await virtualBus(2, { baud: 19_200 });
    const slave = await startDpSlave(await testBus({ port: paths[1], baud: 19_200 }), DEVICE);
    const code = `const { startDpMaster } = await import("#dist/src/dp/master-handle.js");
      const slaves = { valves: { ...${JSON.stringify(DEVICE)}, watchdog: "600s" } };
      const master = await startDpMaster(bus, { address: 0, slot: "60ms", onlyMaster: true, slaves });
      master.slave("valves").setOutputs("1234");
      process.stdin.on("data", () => { throw new Error("a bug"); });`;
    const running = application(paths[0], code, env);
    await eventually(() => expect([...slave.outputs().bytes]).toEqual([0x12, 0x34]));
    running.child.stdin.write("\n");
    expect((await running.exited).code).toBe(1);
    await eventually(() => expect([...slave.outputs().bytes]).toEqual([0, 0]));
  });

  test("a slave in an otherwise idle process answers, and DEBUG traces it", async () => {
    const pty = openPty();
    const code = "await startSlave(bus, { address: 8 }); console.log(JSON.stringify({ path: bus.path }));";
    const running = application(pty.path, code, { ...env, DEBUG: "profibus:*" });
    await running.event({ path });
    pty.write("100802495316");
    expect(await pty.take(6)).toBe("100208000a16");
    await eventually(() => expect(running.stderr).toMatch(/< 10 08 02 49 53 16\n.*> 10 02 08 00 0a 16\n/));
  });

  test("a UDP port in use is refused, and the ports that were opened before it are free again", async () => {
    const port = openPty().path;
    const base = await testBus({ port: "udp://127.0.0.1:0", listen: true, portable });
    const radio = await resolveRadio("listen", `127.0.0.1:${base.endpoint.port}`, radioMedium(19_200));
    const opening = openHost({ ports: { wire: serialSpec(port, 19_200), radio }, portable });
    await expect(opening).rejects.toMatchObject({ code: "port-busy" });
    await testBus({ port, portable });
  });
});

test("without koffi the portable path is taken, and says why", async () => {
  const hideKoffi = `import Module from "node:module";
    const load = Module._load;
    Module._load = (name, ...rest) => load(name === "koffi" ? "no-such-package" : name, ...rest);`;
  const code = "console.log(bus.path); await bus.wait('10ms'); await bus.close();";
  const { exited } = application(openPty().path, code, { PROFIBUS_PORTABLE: "" }, hideKoffi);
  expect(await exited).toMatchObject({ code: 0, stdout: "portable\n", stderr: expect.stringContaining("koffi") });
});

test("the bus thread runs on while the application blocks, and notices its silence", async () => {
  const phy = await barePhy(await testBus({ port: openPty().path, portable: false }));
  const noticed = phy.call("awaitSilence", 100_000);
  let silenceUs: number | undefined;
  void noticed.then((us) => {
    silenceUs = us;
  });
  await eventually(() => expect(nap(150_000) ?? silenceUs).toBeGreaterThanOrEqual(100_000));
  await eventually(async () => expect(await phy.call("silence")).toBeLessThan(100_000));
});

test("inputs go stale as soon as the adapter is unplugged", async () => {
  const [near, far] = [openPty(), openPty()];
  near.onData(far.write);
  let plugged = true;
  far.onData((bytes) => plugged && near.write(bytes));
  await startDpSlave(await testBus({ port: far.path }), { ...DEVICE, inputs: "abcd" });
  const bus = await testBus({ port: near.path, slot: "60ms", onlyMaster: true });
  const master = await startDpMaster(bus, { address: 0, slaves: { valves: { ...DEVICE, maxInputAge: "600s" } } });
  await eventually(() => expect(master.slave("valves").inputs().fresh).toBe(true));
  plugged = false;
  const lost = master.next("bus", { where: ({ type }) => type === "link" });
  near.close();
  await lost;
  await eventually(() => expect(master.slave("valves").inputs().fresh).toBe(false));
});

test("a fault in the bus thread fails every call, and frees the port", async () => {
  const port = openPty().path;
  const bus = await testBus({ port, portable: false });
  const phy = await barePhy(bus);
  await expect(phy.call("crash")).rejects.toThrow("the bus thread has failed: a program's fault");
  await expect(bus.closed).rejects.toMatchObject({ code: "internal" });
  await expect(openBusFrom({ port, portable: false, entry: "file:///no/such.js" })).rejects.toThrow(/has failed/);
  await testBus({ port });
});

test("the bus thread serves its serial port and its timers amid junk datagrams", async () => {
  const pty = openPty();
  const radio = await resolveRadio("listen", "127.0.0.1:0", radioMedium(19_200));
  const ports = { wire: serialSpec(pty.path, 19_200), radio };
  const { client, endpoints } = await openHost({ ports, entry: ENTRY, portable: false });
  onTestFinished(() => client.close());
  const phy = await barePhy({ client });
  const sender = createSocket("udp4");
  onTestFinished(() => void sender.close());
  for (let i = 0; i < 100; i++) sender.send(new Uint8Array(30 * i), endpoints.radio.port, "127.0.0.1");
  pty.write("dc0302");
  await eventually(() => expect(phy.heard.at(-1)?.line).toBe("frame dc0302"));
  expect(await phy.call("timer", 100)).toBeGreaterThanOrEqual(0);
  const dropped = ({ droppedCorrupt, droppedForeign }) => droppedCorrupt + droppedForeign;
  await eventually(async () => expect(dropped(await client.counters("radio"))).toBeGreaterThan(16));
});

test("raw bytes that a stalled reader does not take are dropped and reported", () => {
  const records = [];
  let weight = 0;
  const addWeight = (more) => {
    weight += more;
    return weight - more;
  };
  const tap = new RawTap(new VirtualClock(), (batch) => records.push(...batch), addWeight);
  for (let i = 0; i < 10_000; i++) tap.onBytes(new Uint8Array(4096));
  weight = 0;
  tap.onSilence();
  tap.flush();
  const kept = records.filter(({ kind }) => kind === "bytes").length;
  expect(kept).toBeLessThan(10_000);
  expect(records.at(-2)).toEqual({ kind: "overrun", lostBytes: (10_000 - kept) * 4096 });
});
