import { readFileSync, statSync } from "node:fs";
import { messageOf, ProfibusError } from "../../src/errors.js";
import { attempt } from "./device-facts.js";

/** The group that may use a device: `dialout` on Debian and its kin, `uucp` on some others. */
function groupOf(path: string): string {
  const gid = attempt(() => statSync(path).gid);
  const groups = attempt(() => readFileSync("/etc/group", "utf8").split("\n")) ?? [];
  const fields = groups.map((line) => line.split(":")).find((group) => Number(group[2]) === gid);
  return (gid ? fields?.[0] : undefined) ?? "dialout";
}

export function busyError(path: string): ProfibusError {
  return new ProfibusError("port-busy", `${path} is in use: another program holds its lock; stop that program first`);
}

/** Why a port did not open, as one line with the remedy. serialport gives only the system's words, and no code. */
export function openError(path: string, error: unknown): ProfibusError {
  if (error instanceof ProfibusError) return error;
  const text = messageOf(error);
  const words = text.replace(path, "");
  if (/no such|not found|not a directory|input\/output|i\/o error/i.test(words)) {
    return new ProfibusError(
      "port-missing",
      `there is no serial port ${path}: plug the adapter in, or see "profibus ports" for its name`,
    );
  }
  // Windows denies access to a port that is open elsewhere.
  if (/cannot lock|busy|access denied/i.test(words)) return busyError(path);
  if (/permission denied|not permitted/i.test(words)) {
    const group = groupOf(path);
    return new ProfibusError(
      "port-denied",
      `no permission to open ${path}: join the ${group} group (sudo usermod -aG ${group} $USER) and log in again`,
    );
  }
  if (/inappropriate ioctl|is a directory/i.test(words)) return notSerialError(path);
  return new ProfibusError("port-unsupported", `${path} cannot be set up (${text}): try another rate or adapter`);
}

export function notSerialError(path: string): ProfibusError {
  return new ProfibusError(
    "port-unsupported",
    `${path} is not a serial port: see "profibus ports" for those there are`,
  );
}
