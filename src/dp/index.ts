export type { Alarm, AlarmSpecifier, AlarmType } from "./alarm.js";
export { type Diagnosis, type DiagnosisBlock, type DiagnosisFlag, decodeDiagnosis } from "./diagnosis.js";
export { type DescribedDiagnosis, type DiagnosisTexts, describeDiagnosis } from "./diagnosis-words.js";
export type { Identification } from "./identification.js";
export type { DpMasterEvents, DpStatistics, SlaveStatus } from "./master/events.js";
export type { PolledSlave } from "./master/polled-slave.js";
export {
  type DpMasterHandle,
  type DpMasterOptions,
  type GlobalControlOptions,
  type RecordOptions,
  startDpMaster,
} from "./master-handle.js";
export type { DpMode, DpRecord, DpSlaveDescription } from "./settings.js";
export type { DpSlaveEvents, DpSlaveState } from "./slave/events.js";
export {
  type AlarmOptions,
  type DiagnosisOptions,
  type DpSlaveHandle,
  type DpSlaveOptions,
  startDpSlave,
} from "./slave-handle.js";
export type { Draft, Snapshot } from "./values.js";
