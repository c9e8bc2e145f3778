import { readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** What the system says of a serial device, without opening it. Beyond Linux it says little. */
export interface DeviceFacts {
  readonly pseudoTerminal: boolean;
  readonly usb: boolean;
  /** The kernel's driver, such as `ftdi_sio`. */
  readonly driver: string | undefined;
  /** How long an FTDI chip holds back received bytes, and the file that sets it. */
  readonly latencyTimer: { readonly ms: number; readonly file: string } | undefined;
}

export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** The device's folder in sysfs, and the folders above it, nearest first. */
export function deviceFolders(name: string, sysfs = "/sys"): string[] {
  const folders: string[] = [];
  const start = attempt(() => realpathSync(join(sysfs, "class/tty", name, "device")));
  for (let folder = start; folder?.includes("/devices/"); folder = dirname(folder)) folders.push(folder);
  return folders;
}

export function deviceFacts(path: string, sysfs = "/sys"): DeviceFacts {
  const real = attempt(() => realpathSync(path)) ?? path;
  const folders = deviceFolders(basename(real), sysfs);
  const drivers = folders.map((folder) => attempt(() => basename(realpathSync(join(folder, "driver")))));
  const file = join(folders[0] ?? sysfs, "latency_timer");
  const ms = attempt(() => Number(readFileSync(file, "utf8")));
  return {
    pseudoTerminal: /^\/dev\/(pts\/|ttys)\d+$/.test(real),
    usb: drivers.includes("usb") || /usb|ttyACM|^(\\\\\.\\)?COM\d/i.test(basename(real)),
    // Newer kernels put two generic layers, "port" and "ctrl", between a UART and its driver.
    driver: drivers.find((driver) => driver !== undefined && driver !== "port" && driver !== "ctrl"),
    latencyTimer: ms === undefined ? undefined : { ms, file },
  };
}
