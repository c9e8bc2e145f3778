/** One finding. Its `name` is stable; its `detail` is for people. */
export interface Check {
  readonly name: "permissions" | "driver" | "latency" | "rate" | "parity" | "traffic" | "echo" | "round-trip";
  readonly status: "ok" | "warning" | "failed" | "skipped";
  readonly detail: string;
}

export type Report = (name: Check["name"], status: Check["status"], detail: string) => void;
