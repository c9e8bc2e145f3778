import { createLogUpdate } from "log-update";
import { note } from "../cli/output.js";

const BAR_WIDTH = 30;

/** Progress on standard error: a bar on a terminal, and otherwise a line now and then, for a batch job's log. */
export function startProgress(): { update(done: number, all: number): void; end(): void } {
  const draw = process.stderr.isTTY ? createLogUpdate(process.stderr, { showCursor: true }) : undefined;
  const startMs = performance.now();
  let shownMs = startMs;
  let finished = false;
  return {
    update(done, all) {
      const nowMs = performance.now();
      const last = done >= all && all > 1;
      if (finished || (nowMs - shownMs < (draw ? 100 : 5000) && !last)) return;
      [shownMs, finished] = [nowMs, last];
      const share = done / all;
      const left =
        share > 0 && share < 1 ? `, ${Math.ceil(((nowMs - startMs) * (1 - share)) / share / 1000)}s left` : "";
      const text = `${Math.floor(100 * share)}% (${Math.floor(done)}/${all} runs)${left}`;
      if (draw) draw(`[${"#".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, ".")}] ${text}`);
      else note(`simulated ${text}`);
    },
    end: () => draw?.clear(),
  };
}
