import type { Call, Outcome } from "../../src/fdl/call.js";
import type { Priority, Service } from "../../src/fdl/function-code.js";

/** A bridge's message cycle. One class for all keeps the master's hot paths fast, which object literals with a getter do not. */
export class BridgeCall implements Call {
  priority: Priority = "high";
  ssap: number | undefined = undefined;
  source: number | undefined = undefined;
  retries: number | undefined = undefined;
  idleAfterUs: number | undefined = undefined;
  timeoutUs = Number.POSITIVE_INFINITY;
  done: (outcome: Outcome) => void = ignore;

  constructor(
    readonly service: Service,
    readonly to: number,
    readonly dsap: number | undefined,
    /** Called once more as the frame is sent, so the data may depend on that time. */
    private readonly read: () => Uint8Array,
  ) {}

  get data(): Uint8Array {
    return this.read();
  }
}

function ignore(): void {}
