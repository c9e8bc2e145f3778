import { fileError, ProfibusError } from "../../src/errors.js";
import { functionOf, isDataFrame, ResponseFunction } from "../../src/fdl/function-code.js";
import { SYNC_BITS } from "../../src/fdl/parameters.js";
import { CHARACTER_BITS } from "../../src/phl/character.js";
import { frameDurationUs, type Medium } from "../../src/phl/medium.js";
import type { Frame } from "../../src/phl/received.js";
import { toHex } from "../../src/text/hex.js";
import { bitsToUs } from "../../src/text/units.js";
import { Exchanges, type Seen, type SeenFrame } from "../analyzer/exchanges.js";
import { readCapture } from "../analyzer/read-capture.js";
import type { Step } from "./player.js";
import { TRANSCRIPT_LIMIT } from "./referee.js";
import type { ScriptRule } from "./script.js";

/** The good frames of a capture. Broken ones are left out: without their parity bits they might pass for good. */
export async function loadCapture(path: string): Promise<SeenFrame[]> {
  const exchanges = new Exchanges();
  const frames: SeenFrame[] = [];
  await readCapture(path, {
    onFrame: (frame, timeUs) => {
      if (frames.push(exchanges.frame(frame, timeUs)) <= TRANSCRIPT_LIMIT) return;
      const remedy = 'cut it down, as with "profibus sniff FILE --station N --pcap SMALLER"';
      throw new ProfibusError("limit-exceeded", `${path} has more than ${TRANSCRIPT_LIMIT} frames: ${remedy}`);
    },
    onBroken: (reason, bytes) => exchanges.broken(reason, bytes, undefined),
  });
  if (frames.length === 0) throw fileError(path, undefined, "there is no frame in it to replay");
  return frames;
}

export function idleBefore(kind: Seen["kind"], { baud }: Medium): number {
  return bitsToUs(kind === "reply" ? CHARACTER_BITS : SYNC_BITS, baud);
}

/** Where a recorded reply is left out, a station on the bus gets a slot time to give its own. */
export function stepsOf(
  frames: readonly SeenFrame[],
  from: readonly number[] | undefined,
  medium: Medium,
  slotUs: number,
): Step[] {
  const played = ({ from: sender }: SeenFrame): boolean => from === undefined || from.includes(sender ?? -1);
  const steps: Step[] = [];
  let lastUs: number | undefined;
  for (const [index, seen] of frames.entries()) {
    if (!played(seen)) continue;
    const { kind, frame, timeUs } = seen;
    const next = frames[index + 1];
    const intervalUs = timeUs === undefined ? 0 : timeUs - (lastUs ?? timeUs);
    steps.push({
      bytes: frame.bytes,
      pauseUs: intervalUs - frameDurationUs(medium, frame.length),
      idleUs: idleBefore(kind, medium),
      replyUs: (next?.kind === "reply" ? !played(next) : next?.unanswered !== undefined && timeUs === undefined)
        ? slotUs
        : 0,
    });
    lastUs = timeUs;
  }
  return steps;
}

const REFUSALS: Readonly<Record<number, string>> = {
  [ResponseFunction.userError]: "user-error",
  [ResponseFunction.noResources]: "no-resources",
  [ResponseFunction.sapInactive]: "sap-inactive",
};

function replyOf(frame: Frame): { reply: string; urgent: boolean } {
  if (!isDataFrame(frame)) return { reply: "ack", urgent: false };
  const code = functionOf(frame);
  return { reply: REFUSALS[code] ?? toHex(frame.data), urgent: code === ResponseFunction.dataHigh };
}

/** A script in which each service gets the station's recorded replies in turn, and then the last one for ever. */
export function rulesOf(frames: readonly SeenFrame[], address: number): ScriptRule[] {
  const byService = new Map<string, (ScriptRule & { times: number })[]>();
  for (const { kind, from, service, request, frame } of frames) {
    if (kind !== "reply" || from !== address || request === undefined) continue;
    if (service === "FDL status" || service.startsWith("Function")) continue;
    const key = `${service} ${request.dsap}`;
    const rules = byService.get(key) ?? [];
    byService.set(key, rules);
    const { reply, urgent } = replyOf(frame);
    const last = rules.at(-1);
    if (last?.reply === reply && last.urgent === urgent) last.times++;
    else rules.push({ when: { service, dsap: request.dsap }, reply, urgent, times: 1 });
  }
  for (const rules of byService.values()) (rules.at(-1) as { times: number }).times = Number.POSITIVE_INFINITY;
  return [...byService.values()].flat();
}
