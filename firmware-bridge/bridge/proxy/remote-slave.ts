import { type Diagnosis, decodeDiagnosis } from "../../../src/dp/diagnosis.js";
import { Sap } from "../../../src/dp/sap.js";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { encodeFrame } from "../../../src/fdl/encode.js";
import { NO_DATA } from "../../../src/fdl/frame-format.js";
import { functionOf, ResponseFunction, requestCode } from "../../../src/fdl/function-code.js";
import type { Reply } from "../../../src/fdl/master/reply.js";
import type { Answer } from "../../../src/fdl/responder.js";
import type { DataFrame } from "../../../src/phl/received.js";
import type { BridgeContext } from "../context.js";
import type { Forward, ProxyQueue } from "./queue.js";

/** A slave is probed when nothing is under way to it, and what is known of it has used this share of `maxAge`. */
export const PROBE_SHARE = 1 / 4;

/** Something that the slave has said. */
export interface Held {
  readonly answer: Answer;
  readonly sampledUs: number;
  /** The place of its request among all those for this slave. */
  readonly order: number;
}

type OnHeld = (held: Held | undefined, silent: boolean) => void;

export type HeldDiagnosis = Held & { readonly decoded: Diagnosis | undefined };

function answerOf(reply: Reply): Answer {
  if (reply.type === "SC") return "ack";
  const code = functionOf(reply);
  const { userError, noResources, sapInactive, dataHigh, notTakenLow, notTakenHigh } = ResponseFunction;
  if (code === userError) return "user-error";
  if (code === noResources) return "no-resources";
  if (code === sapInactive) return "sap-inactive";
  const notTaken = code === notTakenLow || code === notTakenHigh;
  return { data: reply.data, urgent: code === dataHigh || code === notTakenHigh, notTaken };
}

export function isRefusal(answer: Answer): boolean {
  return typeof answer === "string" && answer !== "ack";
}

export function dataOf(answer: Answer): Uint8Array {
  return typeof answer === "string" ? NO_DATA : answer.data;
}

/** What a proxy knows of one slave beyond the bridge, whichever master asks. */
export class RemoteSlave {
  diagnosis: HeldDiagnosis | undefined;
  ident = 0;
  /** That of the next request. */
  order = 0;
  aliveUntilUs = Number.NEGATIVE_INFINITY;
  #reportedAlive = false;
  #config: Held | undefined;
  /** It left Get_Cfg unanswered, which holds up its bus for a slot time at each try. */
  #ignoresGetConfig = false;

  constructor(
    private readonly context: BridgeContext,
    private readonly queue: ProxyQueue,
    readonly address: number,
    /** The bridge master's address. A probe in a DP master's name would keep the slave's watchdog from tripping. */
    private readonly prober: number,
    /** How long after its last reply the bridge goes on answering for it. */
    private readonly silenceUs: number,
  ) {}

  get alive(): boolean {
    return this.context.clock.now() < this.aliveUntilUs;
  }

  /** For Get_Cfg. A master that asks is worth another try, since the slave may only have missed the last. */
  askForConfig(): Held | undefined {
    this.#ignoresGetConfig = false;
    return this.fresh(this.#config);
  }

  /** Gives it back if it is younger than this share of `maxAge`. */
  fresh<Value extends Held>(held: Value | undefined, share = 1): Value | undefined {
    const { clock, config } = this.context;
    return held && clock.now() - held.sampledUs < share * config.maxAgeUs ? held : undefined;
  }

  /** Queues a request. Gives false if there is no room. */
  forward(request: DataFrame, kind: Forward["kind"], onEnd?: OnHeld): boolean {
    const order = this.order++;
    return this.queue.add({
      request,
      kind,
      onEnd: (result, silent) => {
        const { clock, config } = this.context;
        if (result) this.aliveUntilUs = Math.min(result.sampledUs + config.maxAgeUs, clock.now() + this.silenceUs);
        this.#report();
        onEnd?.(result && { answer: answerOf(result.reply), sampledUs: result.sampledUs, order }, silent);
      },
    });
  }

  /** Sends a request without data in the name of `source`. `onEnd` is called in any case. */
  read(dsap: number | undefined, source: number, onEnd: OnHeld): void {
    const ssap = dsap === undefined ? undefined : Sap.master;
    const fields = { da: this.address, sa: source, fc: requestCode("srd", "high"), dsap, ssap };
    if (!this.forward(decodeFrame(encodeFrame(fields)) as DataFrame, "read", onEnd)) onEnd(undefined, false);
  }

  readDiagnosis(source: number, onEnd: (held: HeldDiagnosis | undefined) => void): void {
    this.read(Sap.diagnosis, source, (held) => {
      const diagnosis = held && { ...held, decoded: decodeDiagnosis(dataOf(held.answer)) };
      this.diagnosis = diagnosis ?? this.diagnosis;
      this.ident = diagnosis?.decoded?.ident ?? this.ident;
      // Masters ask for the configuration before a start-up and after a fault, and do not wait for it.
      const wanted = diagnosis?.decoded?.flags.includes("wants-parameters");
      if (wanted && !this.#ignoresGetConfig && !this.fresh(this.#config, 2 * PROBE_SHARE)) this.#readConfig();
      onEnd(diagnosis);
    });
  }

  probe(): void {
    this.#report();
    if (this.fresh(this.diagnosis, PROBE_SHARE) || this.queue.busy(this.address)) return;
    // Over a slow link the answer is itself old enough for the next probe.
    this.readDiagnosis(this.prober, (held) => held && this.probe());
  }

  #readConfig(): void {
    this.read(Sap.getConfig, this.prober, (held, silent) => {
      this.#config = held ?? this.#config;
      this.#ignoresGetConfig = silent;
      if (held || silent) this.probe();
    });
  }

  #report(): void {
    const { alive, address } = this;
    if (alive === this.#reportedAlive) return;
    this.#reportedAlive = alive;
    this.context.emit({ type: "slave", address, alive });
  }
}
