import { NO_DATA } from "../../fdl/frame-format.js";
import { sameBytes } from "../../text/hex.js";
import { type Alarm, specifierByte } from "../alarm.js";
import type { Emit } from "../callbacks.js";
import { decodeDiagnosis } from "../diagnosis.js";
import { type DescribedDiagnosis, withMessages } from "../diagnosis-words.js";
import { MailboxWriter } from "../mailbox.js";
import type { LinkPlan } from "../master-plan.js";
import type { DpMasterEvents, SlaveStatus } from "./events.js";

/** A slave may have this many alarms open, by the standard. */
const MAX_OPEN_ALARMS = 32;

const alarmKey = (alarm: Alarm): number => (alarm.code << 16) | (alarm.slot << 8) | specifierByte(alarm);

/** What the application is told of one slave: its state, inputs, diagnosis and alarms, each when it changes. */
export class LinkReport {
  state: SlaveStatus;
  readonly counters = { exchanges: 0, retries: 0, losses: 0 };
  #message = "";
  #diagnosis: DescribedDiagnosis | undefined;
  #inputs = NO_DATA;
  #inputsAtUs = 0;
  readonly #openAlarms = new Set<number>();
  readonly #mailbox: MailboxWriter;
  readonly #who: { readonly slave: string; readonly address: number };

  constructor(
    private readonly plan: LinkPlan,
    state: SlaveStatus,
    private readonly emit: Emit<DpMasterEvents>,
  ) {
    this.state = state;
    this.#mailbox = new MailboxWriter(plan.memory.received);
    this.#who = { slave: plan.name, address: plan.address };
  }

  setState(state: SlaveStatus, message = ""): void {
    if (state === this.state && message === this.#message) return;
    if (this.state === "data-exchange") {
      this.#mailbox.write(this.#inputs, this.#inputsAtUs, 0);
      if (state !== "stopped") this.counters.losses++;
    }
    if (state !== "data-exchange" && state !== "not-ready") this.#openAlarms.clear();
    if (state === "missing") this.#diagnosis = undefined;
    this.state = state;
    this.#message = message;
    this.emit("state", { ...this.#who, state, message });
  }

  /** `data` must not change afterwards. */
  setInputs(data: Uint8Array, timeUs: number): void {
    const first = this.state !== "data-exchange";
    const changed = first || !sameBytes(data, this.#inputs);
    this.#inputs = data;
    this.#inputsAtUs = timeUs;
    this.#mailbox.write(data, timeUs, timeUs + this.plan.maxInputAgeUs);
    if (first) this.setState("data-exchange");
    if (changed && data.length > 0) {
      this.emit("inputs", { slave: this.plan.name, address: this.plan.address, data: data.slice(), timeUs });
    }
  }

  /** Gives nothing if the bytes are no diagnosis. */
  takeDiagnosis(bytes: Uint8Array): DescribedDiagnosis | undefined {
    if (this.#diagnosis !== undefined && sameBytes(bytes, this.#diagnosis.bytes)) return this.#diagnosis;
    const decoded = decodeDiagnosis(bytes, { dpv1: this.plan.dpv1 });
    if (decoded === undefined) return undefined;
    this.#diagnosis = withMessages(decoded, this.plan.diagnosisTexts);
    this.emit("diagnosis", { ...this.#who, ...this.#diagnosis });
    return this.#diagnosis;
  }

  /** An alarm stays in the diagnosis until it is acknowledged, and is reported once. */
  takeAlarms({ blocks }: DescribedDiagnosis): void {
    for (const block of blocks) {
      if (block.kind !== "alarm" || this.#openAlarms.size === MAX_OPEN_ALARMS) continue;
      if (this.#openAlarms.has(alarmKey(block.alarm))) continue;
      this.#openAlarms.add(alarmKey(block.alarm));
      this.emit("alarm", { ...this.#who, ...block.alarm });
    }
  }

  /** A slave that has restarted since knows nothing of the alarm. */
  isOpen(alarm: Alarm): boolean {
    return this.#openAlarms.has(alarmKey(alarm));
  }

  closeAlarm(alarm: Alarm): void {
    this.#openAlarms.delete(alarmKey(alarm));
  }
}
