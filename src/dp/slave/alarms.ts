import { ProfibusError } from "../../errors.js";
import { NO_DATA } from "../../fdl/frame-format.js";
import { ALARM_SEQUENCES, type Alarm, alarmType, encodeAlarm, specifierByte } from "../alarm.js";
import type { Settle } from "../callbacks.js";
import type { Dpv1Pdu } from "../dpv1.js";

export type NewAlarm = Pick<Alarm, "type" | "slot" | "specifier" | "data">;

/** The bits of the specifier byte that hold the sequence number. */
const SEQUENCE_MASK = 0xf8;

/** A slave's alarms. It shows one at a time, which every master can take, until that one is acknowledged. */
export class SlaveAlarms {
  /** The second DP-V1 status byte; 0 unless a master has switched DP-V1 on. */
  enabled = 0;
  #queue: { readonly alarm: Alarm; readonly settle: Settle<void> }[] = [];
  #sequence = 0;

  constructor(private readonly onChange: () => void) {}

  /** The block for the diagnosis. */
  get block(): Uint8Array {
    const [first] = this.#queue;
    return first === undefined ? NO_DATA : encodeAlarm(first.alarm);
  }

  /** Settles when the master has acknowledged it. */
  raise(alarm: NewAlarm, settle: Settle<void>): void {
    const { code, enable } = alarmType(alarm.type);
    if ((this.enabled & enable) === 0) {
      const remedy = "it must switch DP-V1 on, and enable this type in the parameters";
      throw new ProfibusError("refused", `the master has not enabled ${alarm.type} alarms: ${remedy}`);
    }
    if (this.#queue.length === ALARM_SEQUENCES) {
      throw new ProfibusError("queue-full", `${ALARM_SEQUENCES} alarms wait for the master: await some of them first`);
    }
    const sequence = this.#sequence;
    this.#sequence = (sequence + 1) % ALARM_SEQUENCES;
    this.#queue.push({ alarm: { ...alarm, code, sequence, wantsUserAcknowledgement: false }, settle });
    if (this.#queue.length === 1) this.onChange();
  }

  /** Whether this acknowledges the alarm that is shown. */
  acknowledge({ slot, code, specifier }: Extract<Dpv1Pdu, { kind: "acknowledge" }>): boolean {
    const [first] = this.#queue;
    if (first === undefined || first.alarm.slot !== slot || first.alarm.code !== code) return false;
    if ((specifier ^ specifierByte(first.alarm)) & SEQUENCE_MASK) return false;
    this.#queue.shift();
    if (this.#queue.length > 0) this.onChange();
    first.settle();
    return true;
  }

  /** Alarms do not outlive the data exchange in which they were raised. */
  reset(): void {
    this.enabled = 0;
    for (const { settle } of this.#queue.splice(0)) {
      settle(new ProfibusError("offline", "the slave left data exchange before its alarm was acknowledged"));
    }
  }
}
