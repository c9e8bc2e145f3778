import * as z from "zod";
import { ECHO_MODES } from "../../hal/serial/spec.js";
import { ALARM_TYPES } from "../../src/dp/alarm.js";
import { busFields, expecting, name, rate, time, version, whole } from "../../src/text/file-fields.js";

const flag = (meaning: string) => z.boolean().optional().describe(meaning);
const text = z.union([z.string().max(200), z.number()], expecting("text"));
const hex = z.union([z.string(), z.number(), z.array(whole(0, 255))], expecting('hex bytes such as "21 11"'));
const value = z.union([z.string().max(200), z.number(), z.boolean()], expecting("a number or one of its texts"));
const timeOrOff = z.union(
  [z.literal("off", expecting("a time such as 500ms, or off")), time],
  expecting("a time such as 500ms, or off"),
);
const parameters = z.record(z.string(), value);

const bus = z.strictObject({
  port: z.string().min(1).optional().describe("A serial device, or udp://HOST:PORT"),
  baud: rate.optional().describe("The bit rate; 19200 by default"),
  address: whole(0, 125).optional().describe("The master's own address"),
  echo: z.enum(ECHO_MODES).optional().describe("Whether the adapter hears what it sends"),
  rs485: flag("Let the Linux driver switch the transceiver by RTS"),
  latency: time.optional().describe("The longest that the adapter holds back received bytes"),
  keyFile: z.string().min(1).optional().describe("The secret of a radio cell"),
  ...busFields,
});

const master = z.strictObject({
  mode: z.enum(["operate", "clear", "stop"]).optional().describe("The mode to start in; operate by default"),
  cycleTime: time.optional().describe("Start a cycle this often; by default one follows the other"),
  repeatFor: time.optional().describe("The default of each slave's repeatFor"),
  applicationTimeout: timeOrOff
    .optional()
    .describe("Outputs become safe when the application stands still for this long"),
});

const record = z.strictObject({
  slot: whole(0, 254),
  index: whole(0, 254),
  data: hex,
  writable: flag("Whether a master may write it; true by default"),
});

const identification = z.strictObject({
  manufacturerId: whole(0, 0xffff).optional(),
  orderNumber: text.optional(),
  serialNumber: text.optional(),
  hardwareRevision: whole(0, 0xffff).optional(),
  softwareRevision: z.string().optional().describe("As in V1.2.3"),
});

const slave = z.strictObject({
  address: whole(0, 126),
  gsd: z.string().min(1).optional().describe("The device's GSD file, relative to this file"),
  modules: z
    .array(z.union([name, z.strictObject({ name, parameters: parameters.optional() })], expecting("a module's name")))
    .optional()
    .describe("In slot order, by their names in the GSD file"),
  parameters: parameters.optional().describe("Values by their names in the GSD file"),
  ident: z
    .union(
      [whole(0, 0xffff), z.string().regex(/^0[xX][0-9a-fA-F]{1,4}$/, expecting("hex such as 0x0b0d"))],
      expecting("hex such as 0x0b0d"),
    )
    .optional()
    .describe("The ident number"),
  config: hex.optional().describe("The configuration bytes"),
  userParameters: hex.optional().describe("The user parameter bytes"),
  watchdog: timeOrOff.optional().describe("The slave makes its outputs safe after this long without its master"),
  watchdogBase: z.enum(["1ms", "10ms"]).optional().describe("The unit in which the slave counts its watchdog"),
  minInterval: time.optional().describe("The shortest time between two polls"),
  maxInputAge: time.optional().describe("Older inputs are stale"),
  maxOutputAge: time.optional().describe("Outputs that are not set again within this time become zeros"),
  repeatFor: time.optional().describe("Behind a bridge: repeat an unanswered request for this long"),
  groups: z.array(whole(1, 8)).optional().describe("Its groups for sync and freeze"),
  sync: flag("The master asks for sync mode; the slave supports it"),
  freeze: flag("The master asks for freeze mode; the slave supports it"),
  failSafe: flag("In Clear it gets no output bytes, in place of zeros"),
  dpv1: flag("The master switches DP-V1 on; the slave offers it"),
  alarms: z.array(z.enum(ALARM_TYPES)).optional().describe("The DP-V1 alarms to enable"),
  inputs: hex.optional().describe("For dp slave: the first inputs"),
  records: z.array(record).optional().describe("For dp slave: its DP-V1 records"),
  identification: identification.optional().describe("For dp slave: its I&M0"),
});

export const dpFileSchema = z.strictObject({
  version,
  bus: bus.nullish(),
  master: master.nullish(),
  slaves: z.record(z.string().min(1).max(200), slave),
});

export type DpFileEntries = z.output<typeof dpFileSchema>;
export type SlaveEntry = z.output<typeof slave>;
