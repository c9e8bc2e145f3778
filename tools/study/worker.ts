import { type ErrorCode, ProfibusError } from "../../src/errors.js";
import type { Study } from "./study.js";
import { type Recording, Tally, type TaskResult, TaskRunner } from "./task.js";

export interface WorkerTask {
  readonly task: number;
  readonly study: Study;
  readonly recording: Recording;
  readonly cells: Tally["cells"];
}

/** An error loses its class between threads, so one of ours travels as a value. */
export type WorkerAnswer = TaskResult | { readonly code: ErrorCode; readonly message: string };

/** A thread serves one study only. */
let runner: TaskRunner | undefined;

export default async function runTask({ task, study, recording, cells }: WorkerTask): Promise<WorkerAnswer> {
  runner ??= new TaskRunner(study, recording, new Tally(cells));
  try {
    return await runner.run(task);
  } catch (error) {
    if (error instanceof ProfibusError) return { code: error.code, message: error.message };
    throw error;
  }
}
