import { ProfibusError } from "../../src/errors.js";
import { type Study, taskCount } from "./study.js";
import { type Recording, type TaskResult, TaskRunner } from "./task.js";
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
  /** Runs done, with fractions, and runs to do. */
  onProgress(done: number, all: number): void;
}

const STEPS_PER_RUN = 100;
/** Results that may wait for a slower, earlier one, for each thread. */
const LOOKAHEAD = 8;
const PROGRESS_MS = 200;

export function tasksOf(
  study: Study,
  { index, count }: Shard = { index: 1, count: 1 },
): { size: number; at(n: number): number } {
  return { size: Math.max(0, Math.ceil((taskCount(study) - index + 1) / count)), at: (n) => index - 1 + n * count };
}

/** Runs a study's tasks on several threads. Results come in the order of the tasks, however long each one took. */
export async function* runTasks(
  study: Study,
  { jobs, shard, recording, onProgress }: PoolOptions,
): AsyncGenerator<TaskResult> {
  const { size, at } = tasksOf(study, shard);
  const threads = Math.min(jobs, size);
  if (threads <= 1) {
    const runner = new TaskRunner(study, recording);
    let steps = 0;
    for (let n = 0; n < size; n++) yield runner.run(at(n), () => onProgress(++steps / STEPS_PER_RUN, size));
    return;
  }
  const { Tinypool } = await import("tinypool");
  const steps = new BigInt64Array(new SharedArrayBuffer(8));
  const filename = new URL("./worker.js", import.meta.url).href;
  const pool = new Tinypool({ filename, minThreads: threads, maxThreads: threads });
  const show = () => onProgress(Number(Atomics.load(steps, 0)) / STEPS_PER_RUN, size);
  const timer = setInterval(show, PROGRESS_MS);
  try {
    const pending: Promise<WorkerAnswer>[] = [];
    for (let started = 0; started < size || pending.length > 0; ) {
      while (started < size && pending.length < threads * LOOKAHEAD) {
        const task: WorkerTask = { task: at(started++), study, recording, steps };
        const answer = pool.run(task) as Promise<WorkerAnswer>;
        // Its failure is raised when its turn comes, unless an earlier one has ended the study by then.
        answer.catch(() => {});
        pending.push(answer);
      }
      const answer = await (pending.shift() as Promise<WorkerAnswer>);
      if ("code" in answer) throw new ProfibusError(answer.code, answer.message);
      yield answer;
    }
    show();
  } finally {
    clearInterval(timer);
    await pool.destroy();
  }
}
