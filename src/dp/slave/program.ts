import type { Method, Program } from "../../host/program.js";
import { Outbox } from "../outbox.js";
import { DpSlave } from "../slave.js";
import type { CheckedRecord, SlavePlan } from "../slave-plan.js";
import type { NewAlarm } from "./alarms.js";
import type { DpSlaveEvents } from "./events.js";
import type { OwnDiagnosis } from "./own-diagnosis.js";

export interface DpSlaveApi {
  setDiagnosis: Method<OwnDiagnosis, void>;
  setRecord: Method<CheckedRecord, void>;
  raiseAlarm: Method<NewAlarm, void>;
  power: Method<boolean, void>;
}

export interface DpSlaveConfig {
  readonly plan: SlavePlan;
  readonly minResponseBits: number;
}

export const dpSlaveProgram: Program<DpSlaveConfig, DpSlaveApi, DpSlaveEvents> = {
  name: "dp-slave",
  start(context, { plan, minResponseBits }) {
    const { clock, applicationSilenceUs } = context;
    const outbox = new Outbox(context, (event) => ("index" in event ? `${event.slot} ${event.index}` : ""));
    const station = { minResponseBits };
    const slave = new DpSlave({
      phy: context.attach(),
      clock,
      plan,
      station,
      onEvent: outbox.emit,
      applicationSilenceUs,
    });
    return {
      api: {
        setDiagnosis: (own, settle) => settle(slave.diagnosis.set(own)),
        setRecord: (record, settle) => settle(slave.records.set(record)),
        raiseAlarm: (alarm, settle) => slave.raiseAlarm(alarm, settle),
        power: (on, settle) => settle(on ? slave.powerOn() : slave.powerOff()),
      },
      stop: (done) => {
        slave.powerOff();
        outbox.close();
        done();
      },
    };
  },
};
