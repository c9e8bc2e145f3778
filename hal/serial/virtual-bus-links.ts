import { lstatSync, readlinkSync, renameSync, rmSync, statSync, symlinkSync } from "node:fs";
import { ProfibusError } from "../../src/errors.js";
import { fileSystemError } from "../files.js";

/** Removes a link that a killed bus left at `path`, and refuses anything else that is there. */
export function clearStaleLink(path: string): void {
  try {
    const link = lstatSync(path, { throwIfNoEntry: false });
    if (link === undefined) return;
    if (!link.isSymbolicLink() || !/^\/dev\/pts\/\d+$/.test(readlinkSync(path))) {
      throw new ProfibusError("invalid-argument", `${path} already exists: remove it, or name another link`);
    }
    // Numbers are reused, so a terminal that is younger than the link is not the one that it was made for.
    const terminal = statSync(path, { throwIfNoEntry: false });
    if (terminal !== undefined && terminal.ctimeMs <= link.mtimeMs) {
      throw new ProfibusError("port-busy", `${path} belongs to a bus that is running: stop it, or name another link`);
    }
    rmSync(path);
  } catch (error) {
    throw fileSystemError(path, error);
  }
}

export function createLink(path: string, target: string): void {
  try {
    symlinkSync(target, path);
  } catch (error) {
    throw fileSystemError(path, error);
  }
}

/** Points our link elsewhere, without a moment in which it is missing. */
export function moveLink(path: string, from: string, to: string): void {
  if (!pointsTo(path, from)) return;
  const draft = `${path}.${process.pid}`;
  createLink(draft, to);
  renameSync(draft, path);
}

/** Removes our link, but not what somebody has put in its place. */
export function removeLink(path: string, target: string): void {
  if (pointsTo(path, target)) rmSync(path, { force: true });
}

function pointsTo(path: string, target: string): boolean {
  try {
    return readlinkSync(path) === target;
  } catch {
    return false;
  }
}
