import { ProfibusError } from "../../src/errors.js";
import { type Study, taskCount } from "./study.js";
import { type Recording, Tally, type TaskResult, TaskRunner } from "./task.js";
import type { WorkerAnswer, WorkerTask } from "./worker.js";

/** Shard `index` of `count`, from 1, takes every `count`th task. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

export interface PoolOptions {
  readonly jobs: number;
  readonly shard?: Shard | undefined;
  readonly recording: Recording;
  /** Ends the study early when it resolves. */
  readonly stop: Promise<void>;
  /** Runs done, with fractions, and runs to do. */
  onProgress(done: number, all: number): void;
}

/** Results that may wait for a slower, earlier one, for each thread. */
const LOOKAHEAD = 8;
const PROGRESS_MS = 100;

export function tasksOf(
  study: Study,
  { index, count }: Shard = { index: 1, count: 1 },
): { size: number; at(n: number): number } {
  return { size: Math.max(0, Math.ceil((taskCount(study) - index + 1) / count)), at: (n) => index - 1 + n * count };
}

/**
 * Runs a study's tasks. Results come in the order of the tasks, however long each one took. After a stop, a run that
 * was cut short counts only where its case would otherwise have nothing, so that a case's runs are all equally long.
 */
export async function* runTasks(study: Study, options: PoolOptions): AsyncGenerator<TaskResult> {
  const { jobs, shard, recording, stop, onProgress } = options;
  const { size, at } = tasksOf(study, shard);
  const tally = new Tally();
  void stop.then(() => tally.stop());
  const threads = Math.min(jobs, size);
  const runner = threads > 1 ? await threadPool(study, recording, tally, threads) : undefined;
  const local = new TaskRunner(study, recording, tally);
  const ahead = runner ? threads * LOOKAHEAD : 1;
  const timer = setInterval(() => onProgress(tally.runs, size), PROGRESS_MS);
  try {
    const pending: Promise<TaskResult>[] = [];
    for (let started = 0; started < size || pending.length > 0; ) {
      while (started < size && pending.length < ahead) {
        const answer = (runner ?? local).run(at(started++));
        // Its failure is raised when its turn comes, unless an earlier one has ended the study by then.
        answer.catch(() => {});
        pending.push(answer);
      }
      const answer = await (pending.shift() as Promise<TaskResult>);
      const whole = answer.result.simulatedUs === study.durationUs;
      if (whole || (!shard && answer.task % study.runs === 0)) yield answer;
      if (tally.stopped) return;
    }
    onProgress(size, size);
  } finally {
    clearInterval(timer);
    await runner?.close();
  }
}

async function threadPool(study: Study, recording: Recording, { cells }: Tally, threads: number) {
  const { Tinypool } = await import("tinypool");
  const filename = new URL("./worker.js", import.meta.url).href;
  const pool = new Tinypool({ filename, minThreads: threads, maxThreads: threads });
  return {
    async run(task: number): Promise<TaskResult> {
      const answer: WorkerAnswer = await pool.run({ task, study, recording, cells } satisfies WorkerTask);
      if ("code" in answer) throw new ProfibusError(answer.code, answer.message);
      return answer;
    },
    close: () => pool.destroy(),
  };
}
