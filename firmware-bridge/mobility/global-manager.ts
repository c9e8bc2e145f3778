import type { Timer } from "../../src/phl/clock.js";
import type { MobilityConfig } from "../bridge/config.js";
import type { BridgeContext } from "../bridge/context.js";
import type { MobilityMessage } from "./messages.js";

interface Phase {
  readonly call: MobilityMessage["kind"];
  readonly answer: MobilityMessage["kind"];
  readonly alertUs: number;
  readonly asked: readonly number[];
}

/**
 * The global mobility manager (GMM). Phases 1 and 2 are each a call that all must answer, with an alert timer that
 * repeats the call and an abort timer of twice that time.
 */
export class GlobalManager {
  #round: number;
  #phase: Phase | undefined;
  #awaited = new Set<number>();
  #dueUs: number;
  readonly #phases: readonly [Phase, Phase];
  readonly #periodTimer: Timer;
  readonly #alertTimer: Timer;
  readonly #abortTimer: Timer;

  constructor(
    private readonly context: BridgeContext,
    private readonly config: MobilityConfig,
    private readonly announce: (message: MobilityMessage) => void,
    /** Whether its bridge has joined its rings. */
    mayStart: () => boolean,
  ) {
    const { clock, random } = context;
    const managers = config.managers.map(({ address }) => address);
    this.#phases = [
      { call: "start-mobility", answer: "ready-to-start", alertUs: config.phase1AlertUs, asked: config.bridges },
      { call: "prepare-beacons", answer: "ready-for-beacons", alertUs: config.phase2AlertUs, asked: managers },
    ];
    this.#round = Math.floor(random() * 256);
    this.#alertTimer = clock.timer(() => this.#phase && this.#send(this.#phase.call));
    this.#abortTimer = clock.timer(() => {
      context.counters.mobilityAborts++;
      this.#end("aborted");
    });
    this.#dueUs = clock.now() + config.periodUs;
    this.#periodTimer = clock.timer(() => {
      // A process that was stalled does not make up for the periods that it missed.
      this.#dueUs = Math.max(this.#dueUs, clock.now()) + config.periodUs;
      this.#periodTimer.at(this.#dueUs);
      if (this.#phase !== undefined || !mayStart()) return;
      this.#round = (this.#round + 1) & 0xff;
      context.emit({ type: "mobility", outcome: "started" });
      this.#enter(this.#phases[0]);
    });
    this.#periodTimer.at(this.#dueUs);
  }

  onReady({ kind, round, origin }: MobilityMessage): void {
    if (kind !== this.#phase?.answer || round !== this.#round) return;
    this.#awaited.delete(origin);
    if (this.#awaited.size > 0) return;
    if (this.#phase === this.#phases[0]) {
      this.#enter(this.#phases[1]);
    } else {
      this.#end("completed");
      this.#send("start-beacons");
    }
  }

  stop(): void {
    this.#phase = undefined;
    for (const timer of [this.#periodTimer, this.#alertTimer, this.#abortTimer]) timer.cancel();
  }

  #enter(phase: Phase): void {
    const nowUs = this.context.clock.now();
    this.#phase = phase;
    this.#awaited = new Set(phase.asked);
    this.#alertTimer.at(nowUs + phase.alertUs);
    this.#abortTimer.at(nowUs + 2 * phase.alertUs);
    this.#send(phase.call);
  }

  #end(outcome: "completed" | "aborted"): void {
    this.#phase = undefined;
    this.#alertTimer.cancel();
    this.#abortTimer.cancel();
    this.context.emit({ type: "mobility", outcome });
  }

  #send(kind: MobilityMessage["kind"]): void {
    this.announce({ kind, round: this.#round, origin: this.config.globalManager, stations: [] });
  }
}
