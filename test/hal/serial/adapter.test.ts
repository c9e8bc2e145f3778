import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { loadLibc } from "#dist/hal/realtime/libc.js";
import { openBus } from "#dist/hal/realtime/open-bus.js";
import { openRawPort } from "#dist/hal/realtime/open-raw.js";
import { deviceFacts } from "#dist/hal/serial/device-facts.js";
import { listLinuxPorts } from "#dist/hal/serial/list-ports.js";
import { latencyWarning, loadSerialport, openDevice } from "#dist/hal/serial/open-device.js";
import { serialSpec } from "#dist/hal/serial/spec.js";
import { Termios } from "#dist/hal/serial/termios.js";
import { startMaster } from "#dist/src/fdl/master-handle.js";
import { toHex } from "#dist/src/text/hex.js";
import { eventually, scratch } from "../../support/cli.js";
import { barePhy } from "../../support/phy-program.mjs";
import { openPty } from "../../support/pty.js";
import { PATHS, testBus } from "../../support/real-bus.js";

const refusal = (code, words) => ({ code, message: expect.stringMatching(words) });

describe.each(PATHS)("on the $path path", ({ portable }) => {
  test("an unplugged adapter fails the waiting calls, and is reopened when it is back", async () => {
    const port = join(scratch(), "adapter");
    const plugIn = () => {
      const pty = openPty();
      symlinkSync(pty.path, port);
      return pty;
    };
    const unplug = (pty) => {
      rmSync(port);
      pty.close();
    };
    const first = plugIn();
    const bus = await testBus({ port, portable });
    const phy = await barePhy(bus);
    const master = await startMaster(bus, { address: 100, slot: "1s" });
    const waiting = master.request({ to: 8 }).catch((error) => error);
    await master.status();
    unplug(first);
    expect(await waiting).toMatchObject(refusal("link-down", /is gone/));
    await phy.send("dc0302");
    expect(await phy.take(2)).toEqual(["down", "sent unknown"]);

    const second = plugIn();
    expect(await phy.take(1)).toEqual(["up"]);
    second.write("6804046802080aff1316");
    expect(await phy.take(2)).toEqual(["activity", "frame 6804046802080aff1316"]);
    await phy.send("dc0302");
    expect(await second.take(3)).toBe("dc0302");
    expect(await bus.counters()).toMatchObject({ linkLosses: 1, framesSent: 1 });

    unplug(second);
    await eventually(() => expect(phy.heard.at(-1).line).toBe("down"));
    await bus.close();
  });

  test("a port that is missing, in use or no terminal is refused with the remedy", async () => {
    const file = join(scratch(), "file");
    await expect(openBus({ port: file, portable })).rejects.toMatchObject(refusal("port-missing", /profibus ports/));
    writeFileSync(file, "");
    await expect(openBus({ port: file, portable })).rejects.toMatchObject(refusal("port-unsupported", /not a serial/));
    const port = openPty().path;
    await expect(openBus({ port, portable, rs485: true })).rejects.toMatchObject(refusal("port-unsupported", /rs485/));
    await testBus({ port, portable });
    await expect(openBus({ port, portable })).rejects.toMatchObject(refusal("port-busy", /lock/));
  });

  test("a port without permission names the group", async () => {
    const { path } = openPty();
    chmodSync(path, 0);
    loadSerialport();
    const libc = portable ? undefined : loadLibc();
    // Root may open anything.
    const user = process.geteuid();
    if (user === 0) process.seteuid(65_534);
    const error = await openDevice(serialSpec(path, 19_200), libc).catch((caught) => caught);
    process.seteuid(user);
    expect(error).toMatchObject(refusal("port-denied", /join the dialout group/));
  });

  test("a closed port can be opened again at once, and leaves no descriptor behind", async () => {
    const port = openPty().path;
    const cycle = async () => (await openBus({ port, portable, baud: "45.45k" })).close();
    await cycle();
    const before = readdirSync("/proc/self/fd").length;
    await cycle();
    await cycle();
    expect(readdirSync("/proc/self/fd").length).toBeLessThanOrEqual(before);
  });

  test("a raw port gives bytes and silence with their times, also after a change of rate", async () => {
    const pty = openPty();
    const seen = [];
    const port = await openRawPort(
      { path: pty.path, baud: 9600, portable },
      {
        onBytes: (bytes, timeUs) => seen.push([toHex(bytes), timeUs]),
        onSilence: (timeUs) => seen.push(["silence", timeUs]),
        onWarning() {},
      },
    );
    onTestFinished(() => port.close());
    await port.setBaud(500_000);
    expect(execFileSync("stty", ["-F", pty.path, "speed"], { encoding: "utf8" })).toBe("500000\n");
    pty.write("ff00ffff12");
    await eventually(() => expect(seen.map(([what]) => what)).toEqual(["ff00ffff12", "silence"]));
    expect(seen[1][1] - seen[0][1]).toBeGreaterThan(16_000);
  });
});

test("wrong settings are refused before the port is opened", async () => {
  for (const [wrong, words] of [
    [{ baud: 115_200 }, /not a PROFIBUS rate/],
    [{ echo: true }, /echo must be/],
    [{ latency: "5s" }, /limit/],
    [{ slot: "3bit" }, /does not cover/],
    [{ listen: true }, /udp:/],
    [{ port: undefined }, /no port/],
  ]) {
    await expect(openBus({ port: join(scratch(), "missing"), ...wrong })).rejects.toThrow(words);
  }
});

describe("drivers", () => {
  const [TCGETS2, TCSETS2, TIOCGSERIAL, TIOCSSERIAL] = [0x802c542a, 0x402c542b, 0x541e, 0x541f];
  const [TIOCGRS485, TIOCSRS485] = [0x542e, 0x542f];

  /** Opens a pseudo-terminal through a driver that `change`s the kernel's answers. */
  async function openThrough(change, options = {}) {
    const real = loadLibc();
    const requests = new Set();
    const ioctl = (descriptor, request, words) => {
      requests.add(request);
      const result = real.ioctl(descriptor, request, words);
      return change(request, words) ?? result;
    };
    const libc = { ...real, ioctl };
    const device = await openDevice(serialSpec(openPty().path, 45_450, options), libc);
    onTestFinished(() => device.close());
    return { requests, termios: new Termios(libc, device.descriptor, "/dev/ttyX") };
  }

  /** A driver that stores one structure. */
  const storing = (get, set, stored) => (request, words) => {
    if (request === get) words.set(stored);
    else if (request === set) stored.set(words.subarray(0, stored.length));
    else return undefined;
    return 0;
  };

  test("one without parity is refused, though a pseudo-terminal is accepted", async () => {
    const { termios } = await openThrough(() => {});
    expect(() => termios.verify(45_450)).toThrow(/no even parity.*mini UART/);
  });

  test("one that ignores the rate is refused, and one within 0.3 % is not", async () => {
    let rate: number | undefined;
    const { termios } = await openThrough((request, words) => {
      if (request !== TCGETS2) return;
      words[2] |= 0o400;
      words[10] = rate ?? words[10];
    });
    expect(termios.verify(45_450)).toBe(45_450);
    rate = 45_454;
    expect(termios.verify(45_450)).toBe(45_454);
    rate = 9600;
    expect(() => termios.verify(45_450)).toThrow("/dev/ttyX cannot run at 45.45k: its driver set 9600 baud instead");
  });

  test("low latency is set without a call that could touch RTS", async () => {
    const serial = Uint32Array.of(4, 0, 0, 0, 0x40);
    const { requests } = await openThrough(storing(TIOCGSERIAL, TIOCSSERIAL, serial));
    expect([...serial]).toEqual([4, 0, 0, 0, 0x2040]);
    expect(requests).toEqual(new Set([TCGETS2, TCSETS2, TIOCGSERIAL, TIOCSSERIAL]));
  });

  test.each([
    [0b000, 0b011],
    [0b100, 0b101],
  ])("kernel RS-485 mode keeps the board's polarity (%i)", async (before, after) => {
    const rs485 = Uint32Array.of(before);
    await openThrough(storing(TIOCGRS485, TIOCSRS485, rs485), { rs485: true });
    expect(rs485[0]).toBe(after);
  });
});

test("sysfs gives the list of ports, their drivers and the latency timer", () => {
  const root = scratch();
  const put = (path, text) => {
    mkdirSync(join(root, path, ".."), { recursive: true });
    if (text.startsWith("->")) symlinkSync(join(root, text.slice(2)), join(root, path));
    else writeFileSync(join(root, path), `${text}\n`);
  };
  const usb = "sys/devices/usb1/1-2";
  for (const [path, text] of Object.entries({
    "sys/drivers/ftdi_sio/bind": "",
    "sys/drivers/usb/bind": "",
    [`${usb}/driver`]: "->sys/drivers/usb",
    [`${usb}/idVendor`]: "0403",
    [`${usb}/idProduct`]: "6001",
    [`${usb}/manufacturer`]: "FTDI",
    [`${usb}/1-2:1.0/ttyUSB0/latency_timer`]: "16",
    [`${usb}/1-2:1.0/ttyUSB0/driver`]: "->sys/drivers/ftdi_sio",
    "sys/class/tty/ttyUSB0/device": `->${usb}/1-2:1.0/ttyUSB0`,
    "sys/devices/serial8250/uevent": "",
    "sys/class/tty/ttyS3/device": "->sys/devices/serial8250",
    "sys/class/tty/ttyS3/type": "0",
    "sys/class/tty/tty1/dev": "4:1",
    "dev/ttyUSB0": "",
    "dev/serial/by-id/usb-FTDI": "->dev/ttyUSB0",
  })) {
    put(path, text);
  }
  const [path, stablePath] = [join(root, "dev/ttyUSB0"), join(root, "dev/serial/by-id/usb-FTDI")];
  expect(listLinuxPorts(join(root, "sys"), join(root, "dev"))).toEqual([
    {
      path,
      stablePath,
      driver: "ftdi_sio",
      manufacturer: "FTDI",
      vendorId: "0403",
      productId: "6001",
      accessible: true,
    },
  ]);
  const facts = deviceFacts(stablePath, join(root, "sys"));
  expect(facts).toMatchObject({ usb: true, pseudoTerminal: false });
  expect(latencyWarning(path, facts)).toMatch(/16 ms: as root, write 1 to .*latency_timer$/);
});
