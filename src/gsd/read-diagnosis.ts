import type { DiagnosisTexts } from "../dp/diagnosis-words.js";
import { MAX_DP_DATA } from "../dp/sap.js";
import { readNumber, readRanges, readText, type Statement, Unreadable } from "./statements.js";

const LAST_BIT = 8 * MAX_DP_DATA - 1;

type Texts = Record<number, string>;

interface Unit {
  readonly bits: Texts;
  readonly notBits: Texts;
  readonly areas: { readonly first: number; readonly last: number; readonly values: Texts }[];
}

const emptyUnit = (): Unit => ({ bits: {}, notBits: {}, areas: [] });

/** Collects the device's words for its diagnosis. Keywords that start with `X_` belong to the last `UnitDiagType`. */
export class DiagnosisReader {
  readonly #device = emptyUnit();
  readonly #types: Record<number, Unit> = {};
  readonly #channelErrors: Texts = {};
  #type = emptyUnit();
  #values: Texts = {};

  /** Returns false for a statement that is not about diagnosis. */
  read({ keyword, index, value }: Statement): boolean {
    const unit = keyword.startsWith("x_") ? this.#type : this.#device;
    switch (keyword.replace(/^x_/, "")) {
      case "unitdiagtype": {
        this.#type = emptyUnit();
        const type = readNumber(value, 0, 255);
        this.#type = this.#types[type] ??= this.#type;
        return true;
      }
      case "unit_diag_bit":
        keep(unit.bits, readNumber(index, 0, LAST_BIT), value);
        return true;
      case "unit_diag_not_bit":
      case "unit_diag_!bit":
        keep(unit.notBits, readNumber(index, 0, LAST_BIT), value);
        return true;
      case "unit_diag_area": {
        this.#values = {};
        const [area] = readRanges(value);
        if (area === undefined || area.min < 0 || area.max > LAST_BIT)
          throw new Unreadable("these bits are in no diagnosis");
        unit.areas.push({ first: area.min, last: area.max, values: this.#values });
        return true;
      }
      case "value":
        keep(this.#values, readNumber(index), value);
        return true;
      case "channel_diag":
        keep(this.#channelErrors, readNumber(index, 0, 255), value);
        return true;
      default:
        return false;
    }
  }

  finish(): DiagnosisTexts {
    return { ...this.#device, types: this.#types, channelErrors: this.#channelErrors };
  }
}

function keep(texts: Texts, number: number, value: string): void {
  const text = readText(value);
  if (text !== "") texts[number] = text;
}
