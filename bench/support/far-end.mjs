import { execFileSync, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

/** The slave that far-end.c plays, and expects. */
export const DEVICE = { address: 8, ident: 0x4224, config: "2111" };
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 3);

const folder = mkdtempSync(join(tmpdir(), "profibus-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
const program = join(folder, "far-end");
execFileSync("cc", ["-O2", "-o", program, fileURLToPath(new URL("far-end.c", import.meta.url))]);

/** Starts far-end.c. `next` gives its next line. */
export async function startFarEnd(mode, baud = 0, seconds = SECONDS) {
  const timeout = (seconds + 30) * 1000;
  const child = spawn(program, [mode, seconds, baud], { stdio: ["pipe", "pipe", "inherit"], timeout });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const next = async () => {
    const { value } = await lines.next();
    if (value === undefined) throw new Error(`the far end (${mode}) ended without a result`);
    return JSON.parse(value);
  };
  return { path: (await next()).path, next, begin: () => child.stdin.write("\n") };
}
