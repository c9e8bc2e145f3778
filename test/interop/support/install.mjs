// Installs the peers from their registries on first use. Plain JavaScript, so that the benches can import it too.
import { execFile } from "node:child_process";
import { existsSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const INTEROP = fileURLToPath(new URL("..", import.meta.url));
const PYPROFIBUS_VERSION = "1.13";

async function run(command, args) {
  try {
    await promisify(execFile)(command, args);
  } catch (error) {
    if (error.code === "ENOENT") throw new Error(`${command} is needed to install a peer, and is not on the PATH`);
    throw error;
  }
}

async function installPyprofibus() {
  const venv = join(INTEROP, ".venv", `pyprofibus-${PYPROFIBUS_VERSION}`);
  if (!existsSync(venv)) {
    // Test files run side by side: each installs into a folder of its own, and the first to finish wins.
    const unfinished = `${venv}-${process.pid}`;
    try {
      await run("python3", ["-m", "venv", unfinished]);
      await run(join(unfinished, "bin/pip"), ["install", `pyprofibus==${PYPROFIBUS_VERSION}`, "pyserial==3.5"]);
      renameSync(unfinished, venv);
    } catch (error) {
      rmSync(unfinished, { recursive: true, force: true });
      if (!existsSync(venv)) throw error;
    }
  }
  return [join(venv, "bin/python"), join(INTEROP, "support/pyprofibus_peer.py")];
}

async function installProfirust() {
  const crate = join(INTEROP, "profirust");
  await run("cargo", ["build", "--release", "--locked", "--manifest-path", join(crate, "Cargo.toml")]);
  return [resolve(process.env.CARGO_TARGET_DIR ?? join(crate, "target"), "release/profirust-peer")];
}

const INSTALLERS = { pyprofibus: installPyprofibus, profirust: installProfirust };
const installed = {};

/** Installs `"pyprofibus"` or `"profirust"` if need be. Gives the first words of its command line. */
export function installPeer(peer) {
  installed[peer] ??= INSTALLERS[peer]();
  return installed[peer];
}

/** The program and the arguments that run a peer in a mode. The modes and settings are in test/interop/README.md. */
export async function peerCommand(peer, mode, settings) {
  const [command, ...args] = await installPeer(peer);
  return [command, [...args, mode, ...Object.entries(settings).map(([key, value]) => `${key}=${value}`)]];
}
