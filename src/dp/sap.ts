/** The service access points of DP. Data_Exchange uses none. */
export const Sap = {
  /** A slave's resource manager, where class 2 connections open. They go on at a SAP from 0 to 48. */
  class2Manager: 49,
  class2Master: 50,
  /** DP-V1 class 1, at both ends. */
  class1: 51,
  setAddress: 55,
  readInputs: 56,
  readOutputs: 57,
  globalControl: 58,
  getConfig: 59,
  diagnosis: 60,
  setParameters: 61,
  checkConfig: 62,
  /** The master's end of SAPs 55 to 62. */
  master: 62,
} as const;

/** The most bytes of inputs, outputs, parameters, configuration or diagnosis. */
export const MAX_DP_DATA = 244;
/** 126 is a new slave's address, which is only for Set_Slave_Add. */
export const MAX_SLAVE_ADDRESS = 125;

const SERVICE_NAMES: Readonly<Record<number, string>> = {
  [Sap.setAddress]: "Set_Slave_Add",
  [Sap.readInputs]: "Rd_Inp",
  [Sap.readOutputs]: "Rd_Outp",
  [Sap.globalControl]: "Global_Control",
  [Sap.getConfig]: "Get_Cfg",
  [Sap.diagnosis]: "Slave_Diag",
  [Sap.setParameters]: "Set_Prm",
  [Sap.checkConfig]: "Chk_Cfg",
};

/** The standard's name for the service between these SAPs, if DP has one. */
export function dpServiceName(slaveSap: number | undefined, masterSap: number | undefined): string | undefined {
  if (slaveSap === undefined) return masterSap === undefined ? "Data_Exchange" : undefined;
  // Alarms may also be acknowledged at the slave's SAP 50.
  if (masterSap === Sap.class1 && (slaveSap === Sap.class1 || slaveSap === 50)) return "DP-V1 class 1";
  if (masterSap === Sap.class2Master && slaveSap <= Sap.class2Manager) return "DP-V1 class 2";
  return masterSap === Sap.master ? SERVICE_NAMES[slaveSap] : undefined;
}

/** An ident number as GSD files and manuals write it. */
export function formatIdent(ident: number): string {
  return `0x${ident.toString(16).padStart(4, "0")}`;
}
