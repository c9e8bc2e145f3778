import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startProcess } from "../support/cli.js";
import { virtualBus } from "../support/pty.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const ENTRY_POINTS = Object.keys(exports)
  .filter((name) => exports[name].endsWith(".js"))
  .map((name) => `profibus-ts${name.slice(1)}`);

const home = mkdtempSync(join(tmpdir(), "profibus-install-"));
afterAll(() => rmSync(home, { recursive: true, force: true }));

// A user's shell has none of the variables that `npm run` sets for this project.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|command|config_(local_)?prefix)/.test(name)),
);
const run = (command, args, cwd) => promisify(execFile)(command, args, { cwd, env });
const folder = (name) => join(home, name);
const cli = (name) => join(folder(name), "node_modules/.bin/profibus");
const node = (name) => join(folder("nodes"), "node_modules", name, "bin/node");

async function install(name, ...args) {
  mkdirSync(folder(name));
  writeFileSync(join(folder(name), "package.json"), '{ "private": true, "type": "module" }');
  await run("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", ...args], folder(name));
}

beforeAll(async () => {
  const newest = (await run("npm", ["view", "node", "version"], home)).stdout.trim();
  const binary = `npm:node-${process.platform}-${process.arch}`;
  const packed = (await run("npm", ["pack", "--pack-destination", home], ROOT)).stdout.trim().split("\n").at(-1);
  await Promise.all([
    install("nodes", "--no-bin-links", `node-20@${binary}@20`, `node-newest@${binary}@${newest}`),
    install("pack", join(home, packed)),
    install("no-koffi", "--omit=optional", join(home, packed)),
    // This takes the last commit, not the working tree.
    install("git", `git+${pathToFileURL(ROOT)}`),
  ]);
});

describe.each(["pack", "git"])("installed from %s", (source) => {
  test.each(["node-20", "node-newest"])("the demo runs, and every entry point imports, on %s", async (version) => {
    const { stdout } = await run(node(version), [cli(source), "demo"], folder(source));
    expect(stdout).toMatch(/ring/);
    const count = `for (const name of ${JSON.stringify(ENTRY_POINTS)}) console.log(Object.keys(await import(name)).length)`;
    const counts = await run(node(version), ["--input-type=module", "--eval", count], folder(source));
    expect(counts.stdout.match(/^[1-9]\d*$/gm)).toHaveLength(ENTRY_POINTS.length);
  });

  test("every entry point has types, which need no others", async () => {
    const imports = ENTRY_POINTS.map((name, i) => `export * as entry${i} from "${name}";`);
    const misuse = ['import { openBus } from "profibus-ts";', "// @ts-expect-error", "openBus({ port: 1 });"];
    writeFileSync(join(folder(source), "use.ts"), [...imports, ...misuse].join("\n"));
    const options = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2022", "use.ts"];
    const compiler = startProcess(join(ROOT, "node_modules/.bin/tsc"), options, { cwd: folder(source) });
    expect(await compiler.exited).toMatchObject({ code: 0, stdout: "" });
  });
});

test.for([
  ["no-koffi", "node-20"],
  ["no-koffi", "node-newest"],
  ["pack", "node-newest"],
])("%s exchanges a request on a pseudo-terminal, on %s", async ([source, version]) => {
  const portable = source === "no-koffi";
  expect(existsSync(join(folder(source), "node_modules/koffi"))).toBe(!portable);
  const { paths } = await virtualBus(2, { baud: 187_500 });
  const start = (path, ...args) =>
    startProcess(node(version), [cli(source), ...args, "--port", path, "--baud", "187.5k", "--json"]);
  await start(paths[0], "station", "--role", "slave", "--address", 8).event({ event: "ready" });
  const { stdout, stderr } = await start(paths[1], "send", "--to", 8, "--slot", "300ms", "--only-master", "ffe5")
    .exited;
  expect(JSON.parse(stdout)).toMatchObject({ status: "ok", data: "ffe5" });
  expect(stderr.match(/parity errors/g)?.length).toBe(portable ? 1 : undefined);
});
