import type { Method, Program } from "../../host/program.js";
import type { Alarm } from "../alarm.js";
import type { DescribedDiagnosis } from "../diagnosis-words.js";
import type { Identification } from "../identification.js";
import { DpMaster, type SyncFreeze } from "../master.js";
import type { MasterPlan } from "../master-plan.js";
import { Outbox } from "../outbox.js";
import type { DpMode } from "../settings.js";
import type { Dpv1Access, RecordAccess } from "./acyclic.js";
import type { DpMasterEvents, DpStatistics } from "./events.js";
import type { AddressChange, AddressChanged } from "./services.js";

export interface DpMasterApi {
  setMode: Method<DpMode, void>;
  cycle: Method<undefined, void>;
  globalControl: Method<SyncFreeze, void>;
  statistics: Method<undefined, DpStatistics>;
  read: Method<{ readonly to: number; readonly service: "getConfig" | "readInputs" | "readOutputs" }, Uint8Array>;
  readDiagnosis: Method<number, DescribedDiagnosis>;
  setAddress: Method<AddressChange & { readonly to: number }, AddressChanged>;
  readRecord: Method<RecordAccess & { readonly length: number }, Uint8Array>;
  writeRecord: Method<RecordAccess & { readonly data: Uint8Array }, void>;
  identify: Method<Dpv1Access, Identification>;
  acknowledge: Method<DpMasterEvents["alarm"], void>;
}

function subjectOf(event: DpMasterEvents[keyof DpMasterEvents]): string {
  const alarm = (open: Alarm): string => `${open.code} ${open.slot} ${open.sequence}`;
  if ("slave" in event) return "sequence" in event ? `${event.address} ${alarm(event)}` : `${event.address}`;
  return "type" in event ? event.type : "";
}

export const dpMasterProgram: Program<MasterPlan, DpMasterApi, DpMasterEvents> = {
  name: "dp-master",
  start(context, plan) {
    const { clock, applicationSilenceUs } = context;
    const outbox = new Outbox(context, subjectOf);
    const master = new DpMaster({ phy: context.attach(), clock, plan, onEvent: outbox.emit, applicationSilenceUs });
    const { acyclic } = master;
    return {
      api: {
        setMode: (mode, settle) => master.setMode(mode, settle),
        cycle: (_, settle) => master.afterCycle(settle),
        globalControl: (control, settle) => master.globalControl(control, settle),
        statistics: (_, settle) => settle(master.statistics()),
        read: ({ to, service }, settle) => acyclic.read(to, service, settle),
        readDiagnosis: (to, settle) => acyclic.readDiagnosis(to, settle),
        setAddress: (change, settle) => acyclic.setAddress(change.to, change, settle),
        readRecord: (access, settle) => acyclic.readRecord(access, access.length, settle),
        writeRecord: (access, settle) => acyclic.writeRecord(access, access.data, settle),
        identify: (access, settle) => acyclic.identify(access, settle),
        acknowledge: (alarm, settle) => acyclic.acknowledge(alarm.address, alarm, settle),
      },
      stop: (done) =>
        master.stop(() => {
          outbox.close();
          done();
        }),
    };
  },
};
