import { checkInteger, ProfibusError } from "../../src/errors.js";
import { dataUnitLength } from "../../src/fdl/encode.js";
import { MAX_FRAME_LENGTH } from "../../src/fdl/frame-format.js";
import { serviceOf } from "../../src/fdl/function-code.js";
import { type Answer, encodeAnswer, encodeStatus } from "../../src/fdl/responder.js";
import type { Program } from "../../src/host/program.js";
import type { DataFrame } from "../../src/phl/received.js";
import { type BytesInput, toBytes } from "../../src/text/hex.js";
import { checkKeys } from "../../src/text/keys.js";
import { parseTime, type Time } from "../../src/text/units.js";
import { Exchanges, type SeenFrame } from "../analyzer/exchanges.js";
import { checkTimes } from "./faults.js";
import { type FrameMatch, fits, type Pattern, toPattern } from "./match.js";

const WORDS = ["ack", "silence", "sap-inactive", "user-error", "no-resources"] as const;
type Word = (typeof WORDS)[number];

/** How a scripted station answers. For each request, the first rule that fits and is not used up decides. */
export interface ScriptRule {
  /** By default every request but FDL status. */
  readonly when?: FrameMatch;
  /** The reply's data, or `ack`, `silence`, `sap-inactive`, `user-error` or `no-resources`. */
  readonly reply?: BytesInput | Word;
  /** The data has high priority, which in DP says that a diagnosis waits. */
  readonly urgent?: boolean;
  /** In place of `reply`: exactly these bytes, be they a frame or not. */
  readonly raw?: BytesInput;
  /** From the request's end; 11 bit times by default. */
  readonly after?: Time;
  /** How often it applies; for ever by default. */
  readonly times?: number;
}

interface RulePlan {
  readonly pattern: Pattern | undefined;
  readonly answer: Answer | "silence" | { readonly raw: Uint8Array };
  readonly afterUs: number;
  /** No delay was asked for, so the reply gives way to another sender, as a real station's does. */
  readonly prompt: boolean;
  readonly times: number;
}

export function planRule(rule: ScriptRule, baud: number): RulePlan {
  checkKeys("a script's rule", rule, ["when", "reply", "urgent", "raw", "after", "times"]);
  const { when, after = "11bit", times = Number.POSITIVE_INFINITY } = rule;
  return {
    pattern: when && toPattern(when),
    answer: answerOf(rule),
    afterUs: parseTime(after, baud),
    prompt: rule.after === undefined,
    times: checkTimes(times),
  };
}

function answerOf({ reply, raw, urgent = false }: ScriptRule): RulePlan["answer"] {
  if (raw !== undefined && reply === undefined) return { raw: rawFrame(raw) };
  if (raw !== undefined || reply === undefined) {
    throw new ProfibusError("invalid-argument", "a script's rule needs either reply or raw");
  }
  const word = WORDS.find((candidate) => candidate === reply);
  if (word !== undefined) return word;
  const data = toBytes(reply);
  dataUnitLength(undefined, undefined, data.length);
  return { data, urgent };
}

/** Bytes that go on the wire as they are. */
export function rawFrame(input: BytesInput): Uint8Array {
  const bytes = toBytes(input);
  checkInteger("the length of a frame", bytes.length, 1, MAX_FRAME_LENGTH);
  return bytes;
}

export interface ScriptApi {
  power(on: boolean, settle: (result: undefined) => void): void;
}

/** Unlike a real responder it keeps no reply for a retry, so that a script can say what a retry gets. */
export const SCRIPT: Program<{ address: number; rules: readonly RulePlan[] }, ScriptApi, Record<never, never>> = {
  name: "script",
  start({ attach, clock }, { address, rules }) {
    const phy = attach();
    const exchanges = new Exchanges();
    const uses = rules.map(() => 0);
    let powered = true;
    let sending = false;
    let givesWay = false;
    let reply: Uint8Array | undefined;
    const timer = clock.timer(() => {
      if (reply === undefined || sending) return;
      sending = true;
      phy.send(reply);
    });
    const serve = (seen: SeenFrame, request: DataFrame): void => {
      const status = serviceOf(request) === "status";
      const index = rules.findIndex(
        ({ pattern, times }, at) => (uses[at] as number) < times && (pattern ? fits(seen, pattern) : !status),
      );
      const { answer, afterUs, prompt } =
        rules[index] ?? planRule({ reply: status ? "ack" : "sap-inactive" }, phy.medium.baud);
      if (index >= 0) uses[index] = (uses[index] as number) + 1;
      if (answer === "silence") return;
      if (typeof answer === "object" && "raw" in answer) reply = answer.raw;
      else reply = status && answer === "ack" ? encodeStatus(request, "slave") : encodeAnswer(request, answer, "slave");
      givesWay = prompt;
      timer.at(clock.now() + afterUs);
    };
    phy.listen({
      onActivity: () => {
        if (givesWay) timer.cancel();
      },
      onFrame: (frame) => {
        const seen = exchanges.frame(frame, undefined);
        const request = seen.kind === "request" ? seen.request : undefined;
        if (powered && request?.da === address && serviceOf(request) !== "sdn") serve(seen, request);
      },
      onBroken: () => {},
      onSent: () => {
        sending = false;
      },
      onLink: () => {},
    });
    return {
      api: {
        power: (on, settle) => {
          powered = on;
          timer.cancel();
          uses.fill(0);
          settle(undefined);
        },
      },
      stop: (done) => {
        timer.cancel();
        done();
      },
    };
  },
};
