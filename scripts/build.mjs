// Installs what is missing and compiles what changed, so that a fresh clone needs nothing but Node.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const compiler = join(root, "node_modules/typescript/bin/tsc");

function run(command, args, options = {}) {
  // Standard output is kept for the command that follows the build.
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2], ...options });
  if (error) console.error(`cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/** `profibus decode` starts from one CommonJS file, as each ES module would add most of a millisecond. */
async function bundleDecode() {
  const [input, file] = ["js", "cjs"].map((ending) => join(root, `dist/tools/cli/quick-decode.${ending}`));
  if (existsSync(file) && statSync(file).mtimeMs > statSync(join(root, "dist/.tsbuildinfo")).mtimeMs) return;
  const bundler = await import("rolldown").catch(() => undefined);
  if (bundler !== undefined) return bundler.build({ input, platform: "node", output: { file, format: "cjs" } });
  console.error("rolldown does not load (it needs Node 20.19 or later), so decode will start more slowly");
  writeFileSync(file, 'import("./quick-decode.js");\n');
}

if (!existsSync(compiler)) {
  // The native modules ship their binaries, and skipping scripts keeps `prepare` from calling this file again.
  run("npm", ["ci", "--include=dev", "--ignore-scripts", "--global=false"], { shell: process.platform === "win32" });
}
run(process.execPath, [compiler]);
await bundleDecode();
chmodSync(join(root, "dist/tools/cli/main.js"), 0o755);
