import type { ProgramContext } from "../host/program.js";
import type { Timer } from "../phl/clock.js";

const RETRY_US = 5_000;

/**
 * Sends a program's events. While the application is not taking them, only the newest of each subject is kept, so that
 * it always learns the present state and nothing grows.
 */
export class Outbox<Events> {
  readonly #held = new Map<string, () => void>();
  readonly #retry: Timer;

  constructor(
    private readonly context: ProgramContext<Events>,
    /** What tells apart the events of one name that must not replace each other. */
    private readonly subjectOf: (event: Events[keyof Events]) => string,
  ) {
    this.#retry = context.clock.timer(() => this.#flush());
  }

  readonly emit = <Name extends keyof Events & string>(name: Name, event: Events[Name]): void => {
    const { context } = this;
    if (this.#held.size === 0) {
      if (!context.congested) {
        context.emit(name, event);
        return;
      }
      this.#retry.at(context.clock.now() + RETRY_US);
    }
    const key = `${name} ${this.subjectOf(event)}`;
    this.#held.delete(key);
    this.#held.set(key, () => context.emit(name, event));
  };

  close(): void {
    this.#flush();
    this.#retry.cancel();
  }

  #flush(): void {
    for (const [key, send] of this.#held) {
      if (this.context.congested) {
        this.#retry.at(this.context.clock.now() + RETRY_US);
        return;
      }
      this.#held.delete(key);
      send();
    }
  }
}
