import * as z from "zod";
import { messageOf } from "../errors.js";
import { parseRate, parseTime } from "./units.js";
import { shown } from "./yaml-file.js";

/** Words a field's error, and leaves that of a missing key to the file's reader. */
export const expecting = (what: string) => ({
  error: ({ input }: { input?: unknown }) => (input === undefined ? undefined : `must be ${what}, not ${shown(input)}`),
});

export const version = z.literal(1, { error: "must be 1: start the file with version: 1" });

export const whole = (min: number, max: number) => {
  const message = expecting(`a whole number from ${min} to ${max}`);
  return z.int(message).min(min, message).max(max, message);
};

/** YAML reads a name such as 12 as a number. */
export const name = z.union([z.string().min(1).max(200), z.number()], expecting("a name")).transform(String);

/** It stays text, because `bit` has a meaning only once the medium is known. */
export const time = z
  .string(expecting("a time with its unit, such as 25us, 8ms or 100bit"))
  .check((context) => {
    try {
      parseTime(context.value.slice(0, 40), 1);
    } catch (error) {
      context.issues.push({ code: "custom", input: context.value, message: messageOf(error) });
    }
  })
  .meta({ pattern: "^[0-9.][0-9.eE+-]* ?(ns|us|µs|μs|ms|s|min|h|bits?)$" });

export const rate = z
  .union([z.number(), z.string().max(40)], expecting("a bit rate such as 19200, 187.5k or 1.5M"))
  .transform((value, context) => {
    try {
      return parseRate(value);
    } catch (error) {
      context.issues.push({ code: "custom", input: value, message: messageOf(error) });
      return z.NEVER;
    }
  });

/** The keys of `BusSettings`. */
export const busFields = {
  slot: time.optional().describe("TSL: how long a master waits for the start of an answer"),
  minResponse: time.optional().describe("min TSDR: a responder waits at least this long"),
  maxResponse: time.optional().describe("max TSDR: the slowest responder answers within this"),
  tid1: time.optional().describe("TID1: a master's silence after a reply or a token"),
  tid2: time.optional().describe("TID2: a master's silence after an SDN"),
  guard: time.optional().describe("How long replies are discarded after an unanswered request"),
  targetRotation: time.optional().describe("TTR: the target token rotation time"),
  gapFactor: whole(1, 100).optional().describe("G: the pause between two searches for new masters, in TTRs"),
  hsa: whole(0, 126).optional().describe("The highest address that a master may have"),
  retries: whole(0, 15).optional().describe("How often an unanswered request is repeated"),
  onlyMaster: z.boolean().optional().describe("No other master will come, so none is searched for"),
};
