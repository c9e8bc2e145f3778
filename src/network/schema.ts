import * as z from "zod";
import { MAX_ADDRESS, MAX_FRAME_LENGTH, SD1_LENGTH } from "../fdl/frame-format.js";
import { busFields, expecting, name, rate, time, version, whole } from "../text/file-fields.js";

/** The most entries of each section. Addresses limit the stations. */
export const LIMITS = { media: 64, domains: 256, repeaters: 512, bridges: 63, streams: 10_000, faults: 10_000 };

const drawn = <Value extends z.ZodType>(value: Value, what: string) =>
  z.union(
    [
      value,
      z.strictObject({
        min: value.optional(),
        mode: value.optional(),
        max: value.optional(),
        mean: value.optional(),
        deviation: value.optional(),
      }),
    ],
    expecting(`${what}, or a distribution such as { min, max }`),
  );

const drawnTime = drawn(time, "a time with its unit, such as 25us, 8ms or 100bit").meta({
  id: "drawnTime",
  description:
    "A time; or {min, max} uniform, {min, mode, max} triangular, {mean, deviation} normal, {mean} exponential",
});
const drawnLength = drawn(whole(0, MAX_FRAME_LENGTH), "a frame length in characters").meta({ id: "drawnLength" });
const bus = z.strictObject(busFields).meta({ id: "bus" });
const relay = z.enum(["cut-through", "store-and-forward"]);
const metres = z.number().min(-1e7).max(1e7);
const point = z.tuple([metres, metres], expecting("[x, y] in metres"));
const errorRate = z.number().min(0).max(1).describe("The probability that a bit is wrong");
const errorState = z.strictObject({ rate: errorRate, mean: time.describe("How long this state lasts on average") });

const section = <Entry extends z.ZodType>(entry: Entry) => z.record(z.string().min(1).max(200), entry);

const medium = z.strictObject({
  kind: z.enum(["rs485", "radio"]),
  baud: rate,
  headBits: whole(0, 100_000).optional().describe("Bits before the first character; 0 by default"),
  tailBits: whole(0, 100_000).optional().describe("Bits after the last character; 0 by default"),
  charBits: whole(8, 64).optional().describe("Bits per character; 11 on RS-485 and 8 on radio by default"),
  lengthKnownBits: whole(0, 200_000).optional().describe("Bits from the start of a frame until its length is known"),
  minIdle: time.optional().describe("In place of timing.minIdle"),
  turnaround: drawnTime.optional().describe("In place of timing.turnaround"),
});

const timing = z.strictObject({
  turnaround: drawnTime.optional().describe("From the end of a request to the start of its reply"),
  minIdle: time.optional().describe("The least silence between two frames"),
  relay: relay.optional(),
  relayDelay: drawnTime.optional().describe("What a repeater or a bridge adds to each frame"),
  frameLength: z
    .strictObject({ min: whole(1, MAX_FRAME_LENGTH).optional(), max: whole(SD1_LENGTH, MAX_FRAME_LENGTH).optional() })
    .optional()
    .describe("The shortest and longest request or response, in characters"),
});

const domain = z.strictObject({
  medium: name,
  base: name.optional().describe("The repeater or bridge that is this cell's base station"),
  manager: name.optional().describe("The bridge master that runs the mobility procedure here"),
  bus: bus.optional(),
  errors: z
    .strictObject({ rate: errorRate.optional(), good: errorState.optional(), bad: errorState.optional() })
    .optional()
    .describe("Bit errors: independent with `rate`, or in bursts with `good` and `bad`"),
  loss: z.number().min(0).max(1).optional().describe("The probability that a frame is lost in this cell"),
  delay: time.optional().describe("How long a frame takes to cross this cell, as over UDP"),
  jitter: time.optional().describe("Up to this much more delay"),
  udp: z.string().max(300).optional().describe("HOST:PORT of a live cell"),
  position: point.optional().describe("Where the cell's beacons are sent from, in metres"),
});

const roaming = {
  roams: z.array(name).min(1).max(10_000).optional().describe("The cells that it visits, in turn"),
  stay: z
    .union([whole(1, 1e9), z.array(whole(1, 1e9))], expecting("a number of mobility periods, or a list of them"))
    .optional()
    .describe("Mobility periods spent in each cell"),
  route: z
    .strictObject({
      waypoints: z.array(point).min(1).max(10_000),
      speed: z.number().positive().max(1000).describe("Metres per second"),
    })
    .optional()
    .describe("A closed tour, on which the strongest beacon decides the cell"),
};

const repeater = z.strictObject({
  between: z.array(name).min(1).max(2).describe("Two domains, or the one cell of a stand-alone base station"),
  relay: relay.optional(),
  relayDelay: drawnTime.optional(),
  ...roaming,
});

const bridge = z.strictObject({
  masters: z.array(name).min(2).max(16).describe("Its stations, one in each of its domains"),
  mode: z.enum(["repeat", "proxy"]).optional(),
  abort: time.optional().describe("How long a transaction may stay open"),
  maxAge: time.optional().describe("The oldest data that a proxy serves; 1s by default"),
  relayDelay: drawnTime.optional(),
});

const station = z.strictObject({
  role: z.enum(["master", "slave"]),
  address: whole(0, MAX_ADDRESS),
  domain: name,
  passive: z.boolean().optional().describe("A bridge master that only answers, outside the token ring"),
  turnaround: drawnTime.optional().describe("In place of timing.turnaround"),
  bus: bus.optional(),
  ...roaming,
});

const stream = z.strictObject({
  from: name,
  to: name.describe("A station, or `all` for a broadcast SDN"),
  service: z.enum(["srd", "sda", "sdn"]).optional(),
  priority: z.enum(["high", "low"]).optional(),
  request: drawnLength.describe("The whole request frame, in characters"),
  response: drawnLength.optional().describe("The whole response frame of an SRD, in characters"),
  period: drawnTime,
  offset: drawnTime.optional().describe("When the first request comes"),
  deadline: drawnTime.optional().describe("The period by default"),
});

const mobility = z.strictObject({
  master: name.describe("The fixed master that starts each handoff"),
  period: time,
  beacon: time.describe("The duration of one beacon"),
  beaconGap: time,
  channelSwitch: time,
  alerts: z
    .strictObject({ phase1: time.optional(), phase2: time.optional() })
    .optional()
    .describe("With bridges: the alert timers. Each abort timer is twice its alert"),
  shadowing: z
    .strictObject({
      exponent: z.number().min(1).max(10).optional().describe("The path loss exponent; 3 by default"),
      deviation: z.number().min(0).max(50).optional().describe("In dB; 4 by default"),
    })
    .optional(),
});

const fault = z.strictObject({
  at: time.describe("From power-on"),
  for: time.optional().describe("For ever by default"),
  station: name.optional(),
  repeater: name.optional(),
  bridge: name.optional(),
  domain: name.optional(),
});

export const networkSchema = z.strictObject({
  version,
  media: section(medium),
  timing: timing.nullish(),
  bus: bus.nullish(),
  domains: section(domain),
  repeaters: section(repeater).nullish(),
  bridges: section(bridge).nullish(),
  stations: section(station),
  mobility: mobility.nullish(),
  streams: section(stream).nullish(),
  faults: z.array(fault).nullish().describe("What the simulator takes down, and when"),
});

export type NetworkSource = z.output<typeof networkSchema>;
export type RoamingSource = Pick<z.output<typeof station>, keyof typeof roaming>;
export type Drawn<Value> = Value | { [Key in "min" | "mode" | "max" | "mean" | "deviation"]?: Value | undefined };
