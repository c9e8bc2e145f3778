import { accessSync, constants, existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { attempt, deviceFacts, deviceFolders } from "./device-facts.js";
import { loadSerialport } from "./open-device.js";

export interface PortInfo {
  readonly path: string;
  /** A name that stays the same when the adapter is plugged in again. */
  readonly stablePath?: string | undefined;
  readonly driver?: string | undefined;
  readonly manufacturer?: string | undefined;
  readonly product?: string | undefined;
  readonly serialNumber?: string | undefined;
  readonly vendorId?: string | undefined;
  readonly productId?: string | undefined;
  /** Whether this user may read and write it. */
  readonly accessible?: boolean | undefined;
}

/** The serial ports of this computer. None of them is opened. */
export async function listPorts(): Promise<PortInfo[]> {
  if (process.platform === "linux") return listLinuxPorts();
  const ports = await loadSerialport().SerialPort.list();
  return ports.map(({ path, manufacturer, serialNumber, vendorId, productId }) => {
    return { path, manufacturer, serialNumber, vendorId, productId };
  });
}

/** Reads sysfs. serialport's own list needs udevadm, which containers and small systems lack. */
export function listLinuxPorts(sysfs = "/sys", dev = "/dev"): PortInfo[] {
  const read = (...parts: string[]): string | undefined => attempt(() => readFileSync(join(...parts), "utf8").trim());
  const list = (folder: string): string[] => attempt(() => readdirSync(folder)) ?? [];
  const byId = join(dev, "serial/by-id");
  const links = list(byId).map((name) => join(byId, name));
  return (
    list(join(sysfs, "class/tty"))
      // Type 0 is a place that the 8250 driver keeps for a UART that is not there.
      .filter((name) => deviceFolders(name, sysfs).length > 0 && read(sysfs, "class/tty", name, "type") !== "0")
      .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
      .map((name) => {
        const path = join(dev, name);
        const usb = deviceFolders(name, sysfs).find((folder) => existsSync(join(folder, "idVendor")));
        const usbText = (file: string): string | undefined => usb && read(usb, file);
        return {
          path,
          stablePath: links.find((link) => attempt(() => basename(realpathSync(link))) === name),
          driver: deviceFacts(path, sysfs).driver,
          manufacturer: usbText("manufacturer"),
          product: usbText("product"),
          serialNumber: usbText("serial"),
          vendorId: usbText("idVendor"),
          productId: usbText("idProduct"),
          accessible: attempt(() => accessSync(path, constants.R_OK | constants.W_OK) ?? true) ?? false,
        };
      })
  );
}
