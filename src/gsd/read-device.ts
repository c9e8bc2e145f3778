import { fileError } from "../errors.js";
import type { Gsd } from "./gsd.js";
import { readNumber, readText, type Statement, Unreadable, type Warn } from "./statements.js";

/** The rates as keywords spell them. 31.25k is PROFIBUS PA. */
const RATES: Readonly<Record<string, number>> = {
  "9.6": 9_600,
  "19.2": 19_200,
  "31.25": 31_250,
  "45.45": 45_450,
  "93.75": 93_750,
  "187.5": 187_500,
  "500": 500_000,
  "1.5m": 1_500_000,
  "3m": 3_000_000,
  "6m": 6_000_000,
  "12m": 12_000_000,
};

type Device = Omit<Gsd, "modules" | "slots" | "parameters" | "warnings" | "block" | "diagnosisTexts">;

/** Reads what the file says of the device as a whole, from the statements that stand alone, by keyword. */
export function readDevice(file: string, statements: ReadonlyMap<string, Statement>, warn: Warn): Device {
  const text = (keyword: string): string => readText(statements.get(keyword)?.value ?? "");
  const number = (keyword: string, max?: number): number | undefined => {
    const statement = statements.get(keyword);
    try {
      return statement && readNumber(statement.value, 0, max);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      if (keyword === "ident_number") throw fileError(file, statement?.line, `Ident_Number: ${error.message}`);
      warn(statement?.line, `${error.message}; the line is ignored`);
      return undefined;
    }
  };
  const flag = (keyword: string): boolean => (number(keyword) ?? 0) !== 0;

  const ident = number("ident_number", 0xffff);
  if (ident === undefined) throw fileError(file, undefined, "Ident_Number is missing; has the file been cut short?");
  const extended = statements.get("x_ext_user_prm_data_const") ?? statements.get("x_ext_user_prm_data_ref");
  if (extended)
    warn(extended.line, "the X_Ext_ parameters need Set_Ext_Prm, which is not supported; they are not sent");
  const needs = [...statements.keys()].filter((keyword) => /^(c1_read_write|\w+_alarm)_required$/.test(keyword));
  return {
    file,
    vendor: text("vendor_name"),
    model: text("model_name"),
    ident,
    revision: text("revision"),
    hardwareRelease: text("hardware_release"),
    softwareRelease: text("software_release"),
    orderNumber: text("ordernumber"),
    info: text("info_text"),
    kind: flag("station_type") ? "master" : flag("modular_station") ? "modular" : "compact",
    rates: Object.entries(RATES)
      .filter(([word]) => flag(`${word}_supp`))
      .map(([word, baud]) => ({ baud, maxResponseBits: number(`maxtsdr_${word}`) }))
      .sort((a, b) => a.baud - b.baud),
    // The standard's spelling has two l's, and some vendors correct it.
    minIntervalUs: 100 * (number("min_slave_intervall", 0xffff) ?? number("min_slave_interval", 0xffff) ?? 0),
    features: {
      autoBaud: flag("auto_baud_supp"),
      sync: flag("sync_mode_supp"),
      freeze: flag("freeze_mode_supp"),
      setAddress: flag("set_slave_add_supp"),
      fineWatchdog: flag("wd_base_1ms_supp"),
      failSafe: flag("fail_safe") || flag("fail_safe_required"),
      failSafeRequired: flag("fail_safe_required"),
      dpv1: flag("dpv1_slave"),
      dpv1Required: flag("dpv1_slave") && needs.some(flag),
      class1Records: flag("c1_read_write_supp"),
      class2Records: flag("c2_read_write_supp"),
      identification: flag("ident_maintenance_supp"),
    },
    limits: {
      modules: number("max_module") || undefined,
      inputBytes: number("max_input_len"),
      outputBytes: number("max_output_len"),
      dataBytes: number("max_data_len") || undefined,
      parameterBytes: number("max_user_prm_data_len"),
      diagnosisBytes: number("max_diag_data_len"),
    },
    firstSlot: number("modul_offset", 255) ?? 1,
  };
}
