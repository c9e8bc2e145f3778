import { type ErrorCode, ProfibusError } from "../../src/errors.js";
import type { Study } from "./study.js";
import { type Recording, type TaskResult, TaskRunner } from "./task.js";

export interface WorkerTask {
  readonly task: number;
  readonly study: Study;
  readonly recording: Recording;
  /** Hundredths of a run done, over all workers. */
  readonly steps: BigInt64Array;
}

/** An error loses its class between threads, so one of ours travels as a value. */
export type WorkerAnswer = TaskResult | { readonly code: ErrorCode; readonly message: string };

/** A thread serves one study only. */
let runner: TaskRunner | undefined;

export default function runTask({ task, study, recording, steps }: WorkerTask): WorkerAnswer {
  runner ??= new TaskRunner(study, recording);
  try {
    return runner.run(task, () => Atomics.add(steps, 0, 1n));
  } catch (error) {
    if (error instanceof ProfibusError) return { code: error.code, message: error.message };
    throw error;
  }
}
