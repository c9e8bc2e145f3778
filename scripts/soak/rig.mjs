// One link under test: two virtual wires, a daemon on each, and the stations, all as processes of their own.
import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

/** `bridges` has the master repeat its requests; with `proxy` the near bridge answers for the slaves. */
export const LINKS = ["repeaters", "bridges", "proxy"];

const CLI = fileURLToPath(new URL("../../dist/tools/cli/main.js", import.meta.url));
const STATIONS = fileURLToPath(new URL("stations.mjs", import.meta.url));
const BAUD = 19_200;
const SLAVES = [8, 9];
/**
 * A pseudo-terminal has no parity, so two flipped bits in a frame can cancel in its checksum. At this rate that
 * happens in fewer than one of a hundred ten-minute runs.
 */
const NOISE = 5e-5;
const RADIO = ["--loss", "5%", "--delay", "3ms", "--jitter", "3ms"];
const SLOT = "100ms";

const children = new Set();
process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
});

async function freeUdpPort() {
  const socket = createSocket("udp4");
  await once(socket.bind(0, "127.0.0.1"), "listening");
  const { port } = socket.address();
  await once(socket.close(), "close");
  return port;
}

function network(udp, mode) {
  const master = (address, domain) => ({ role: "master", address, domain });
  return {
    version: 1,
    media: {
      rs485: { kind: "rs485", baud: BAUD },
      wifi: { kind: "radio", baud: "2M", headBits: 200, tailBits: 0, charBits: 8, lengthKnownBits: 150 },
    },
    bus: { slot: "40ms", hsa: 4, gapFactor: 1, retries: 2 },
    domains: {
      near: { medium: "rs485" },
      air: { medium: "wifi", udp, base: "near-bridge" },
      far: { medium: "rs485" },
    },
    bridges: {
      "near-bridge": {
        masters: ["near-wire", "near-air"],
        mode,
        abort: "3s",
        ...(mode === "proxy" && { maxAge: "2s" }),
      },
      "far-bridge": { masters: ["far-air", "far-wire"], abort: "3s" },
    },
    stations: {
      plc: master(0, "near"),
      "near-wire": { ...master(1, "near"), passive: true },
      "near-air": master(2, "air"),
      "far-air": master(3, "air"),
      "far-wire": master(4, "far"),
      ...Object.fromEntries(SLAVES.map((address) => [`io${address}`, { role: "slave", address, domain: "far" }])),
    },
  };
}

export class Rig {
  failures = [];
  totals = { outputs: 0, inputs: 0, records: 0, rounds: 0 };
  #processes = new Map();
  #seed;

  static async start(link, folder, seed) {
    const rig = Object.assign(new Rig(), { link, folder, udp: `127.0.0.1:${await freeUdpPort()}` });
    rig.#seed = seed;
    writeFileSync(rig.#path("network.json"), JSON.stringify(network(rig.udp, link === "proxy" ? "proxy" : "repeat")));
    for (const side of ["near", "far"]) {
      await rig.#startWire(side);
      await rig.#startDaemon(side);
    }
    const settings = {
      ports: [rig.#path("near-station"), rig.#path("far-station")],
      bus: { baud: BAUD, slot: link === "repeaters" ? SLOT : "40ms", retries: 3, onlyMaster: true },
      addresses: SLAVES,
      repeatFor: link === "bridges" ? "2s" : undefined,
    };
    await rig.#spawn("stations", [STATIONS, JSON.stringify(settings)]);
    return rig;
  }

  async kill(side, ms) {
    await this.#end(`${side} daemon`, "SIGKILL");
    await sleep(ms);
    await this.#startDaemon(side);
  }

  /** Both ports of that wire vanish, and come back. */
  async unplug(side, ms) {
    await this.#end(`${side} wire`, "SIGTERM");
    await sleep(ms);
    await this.#startWire(side);
  }

  /** Waits until outputs, inputs and records reach every slave again. Gives how long that took. */
  async flowing(when, limitMs) {
    const startMs = performance.now();
    // The round in progress may have begun before the fault.
    const wanted = this.totals.rounds + 2;
    while (this.totals.rounds < wanted && this.failures.length === 0) {
      if (performance.now() - startMs > limitMs) {
        this.failures.push(`no traffic for ${limitMs / 1000} s ${when} (${this.totals.situation})`);
      }
      await sleep(100);
    }
    return performance.now() - startMs;
  }

  /** Of the daemons and the stations. */
  usage() {
    const watched = [...this.#processes].filter(([name]) => !name.endsWith("wire")).sort();
    const usageOf = ({ pid }) => ({
      megabytes: Math.round(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] / 1024),
      descriptors: readdirSync(`/proc/${pid}/fd`).length,
    });
    return Object.fromEntries(watched.map(([name, child]) => [name, usageOf(child)]));
  }

  async stop() {
    for (const name of [...this.#processes.keys()]) await this.#end(name, "SIGKILL");
  }

  #path(name) {
    return join(this.folder, `${this.link}-${name}`);
  }

  #startWire(side) {
    const links = ["--link", this.#path(`${side}-station`), this.#path(`${side}-daemon`)];
    return this.#command(`${side} wire`, ["bus", "--baud", BAUD, "--noise", NOISE, ...links]);
  }

  #startDaemon(side) {
    const port = this.#path(`${side}-daemon`);
    const daemon =
      this.link === "repeaters"
        ? ["repeater", "--port", port, "--baud", BAUD, side === "near" ? "--listen" : "--connect", this.udp]
        : ["bridge", this.#path("network.json"), `${side}-bridge`, "--port", `${side}=${port}`];
    return this.#command(`${side} daemon`, [...daemon, ...RADIO]);
  }

  #command(name, args) {
    return this.#spawn(name, [CLI, ...args, "--seed", this.#seed++, "--json"]);
  }

  /** Resolves when it is ready, or has ended. */
  #spawn(name, args) {
    // Left alone, V8 enlarges its young generation for minutes, which would hide a leak or look like one.
    const child = spawn(process.execPath, ["--max-semi-space-size=1", ...args.map(String)]);
    let said = "";
    children.add(child);
    this.#processes.set(name, child);
    child.stderr.on("data", (text) => {
      said = `${said}${text}`.slice(-500);
    });
    return new Promise((ready) => {
      child.on("exit", (code, signal) => {
        children.delete(child);
        if (this.#processes.delete(name)) this.failures.push(`${name} ended by itself (${signal ?? code}): ${said}`);
        ready();
      });
      createInterface({ input: child.stdout }).on("line", (line) => {
        const { event, ...fields } = JSON.parse(line);
        if (event === "ready") ready();
        if (name === "stations" && event === "totals") this.totals = fields;
        if (name === "stations" && event === "failure") this.failures.push(fields.message);
      });
    });
  }

  async #end(name, signal) {
    const child = this.#processes.get(name);
    if (!this.#processes.delete(name)) return;
    child.kill(signal);
    await once(child, "exit");
  }
}
