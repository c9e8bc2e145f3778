import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished, vi } from "vitest";

export const CLI = fileURLToPath(new URL("../../dist/tools/cli/main.js", import.meta.url));

/** Polls until `check` stops throwing. The limit is there to end a hung test, not to measure speed. */
export const eventually = (check, timeout = 40_000) => vi.waitFor(check, { timeout, interval: 20 });

/** Starts a program that is killed when the test ends. */
export function startProcess(command, args, options = {}) {
  const child = spawn(command, args.map(String), { ...options, env: { ...process.env, ...options.env } });
  const running = {
    child,
    stdout: "",
    stderr: "",
    /** The complete JSON lines so far. */
    get events() {
      const lines = running.stdout.split("\n").slice(0, -1);
      return lines.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
    },
    exited: new Promise((resolve, reject) => {
      child.on("error", reject);
      child.on("close", (code) => resolve({ code, stdout: running.stdout, stderr: running.stderr }));
    }),
    /** The first event, from index `from` on, that has these fields or passes this function. */
    event: (wanted, from = 0) =>
      eventually(() => {
        const hasFields = (event) => Object.entries(wanted).every(([key, value]) => event[key] === value);
        const found = running.events.slice(from).find(typeof wanted === "function" ? wanted : hasFields);
        if (found) return found;
        const seen = `${running.stdout.slice(-2000)}${running.stderr.slice(-2000)}`;
        throw new Error(`no event ${JSON.stringify(wanted) ?? wanted} from ${args.join(" ")}\n${seen}`);
      }),
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return running.exited;
    },
  };
  child.stdin.on("error", () => {});
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      running[stream] += text;
    });
  }
  onTestFinished(() => running.stop("SIGKILL"));
  return running;
}

/** Starts the built `profibus` command. */
export const startCli = (args, options = {}) => startProcess(process.execPath, [CLI, ...args], options);

/** Starts a long-running command with `--json`, and waits until its ports are open. */
export async function startReady(args, options = {}) {
  const running = startCli([...args, "--json"], options);
  await running.event({ event: "ready" });
  return running;
}

/** Runs the built `profibus` command to its end. Gives `{ code, stdout, stderr }`. */
export function runCli(args, { input, ...options } = {}) {
  const running = startCli(args, options);
  running.child.stdin.end(input);
  return running.exited;
}

/** An empty folder that is removed when the test ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "profibus-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
