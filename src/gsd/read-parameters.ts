import { MAX_DP_DATA } from "../dp/sap.js";
import type { GsdParameter, ParameterBlock, ParameterType } from "./gsd.js";
import { withIds } from "./names.js";
import {
  inRanges,
  MAX_LIST,
  type Range,
  readBytes,
  readChoice,
  readNumber,
  readQuoted,
  readRanges,
  readText,
  type Statement,
  statementOf,
  Unreadable,
  type Warn,
} from "./statements.js";

const TYPES: Readonly<Record<string, ParameterType>> = {
  unsigned8: { bytes: 1, firstBit: 0, bits: 8, signed: false },
  unsigned16: { bytes: 2, firstBit: 0, bits: 16, signed: false },
  unsigned32: { bytes: 4, firstBit: 0, bits: 32, signed: false },
  signed8: { bytes: 1, firstBit: 0, bits: 8, signed: true },
  signed16: { bytes: 2, firstBit: 0, bits: 16, signed: true },
  signed32: { bytes: 4, firstBit: 0, bits: 32, signed: true },
};

interface Definition {
  readonly name: string;
  readonly line: number;
  field?: Pick<GsdParameter, "type" | "defaultValue" | "allowed">;
  textList?: number;
  texts?: GsdParameter["texts"];
}

/** Collects the parameter definitions and their text lists, which blocks refer to by number, in any order. */
export class ParameterDefinitions {
  readonly #definitions = new Map<number, Definition>();
  readonly #textLists = new Map<number, Map<number, string>>();
  #definition: Definition | undefined;
  #textList: Map<number, string> | undefined;

  constructor(private readonly warn: Warn) {}

  /** Returns false for a statement that is not about definitions. */
  read(statement: Statement): boolean {
    const { keyword, index, value, line } = statement;
    if (keyword === "prmtext") {
      this.#textList = new Map();
      this.#textLists.set(readNumber(value), this.#textList);
    } else if (keyword === "text") {
      if (this.#textList?.size === MAX_LIST) throw new Unreadable(`texts beyond the limit of ${MAX_LIST} are ignored`);
      this.#textList?.set(readNumber(index, -(2 ** 31)), readText(value));
    } else if (keyword === "extuserprmdata") {
      const { before, text, after } = readQuoted(value);
      this.#definition = { name: text, line };
      const number = readNumber(before);
      if (this.#definitions.has(number)) this.warn(line, `parameter ${number} is defined twice; the later one is used`);
      this.#definitions.set(number, this.#definition);
      // Some files give the type on the same line.
      if (/^\s*(bit|(un)?signed)/i.test(after)) this.read(statementOf(line, after.trim()));
    } else if (keyword === "endextuserprmdata") {
      this.#definition = undefined;
    } else if (this.#definition === undefined) {
      return false;
    } else if (keyword === "prm_text_ref") {
      this.#definition.textList = readNumber(value);
    } else if (keyword === "bit" || keyword === "bitarea" || Object.hasOwn(TYPES, keyword)) {
      this.#definition.field = this.#readField(statement, this.#definition.name);
    } else {
      return false;
    }
    return true;
  }

  #readField({ keyword, index, value, line }: Statement, name: string): NonNullable<Definition["field"]> {
    const type = TYPES[keyword] ?? bitField(index);
    const size = 2 ** type.bits;
    const whole: Range = type.signed ? { min: -size / 2, max: size / 2 - 1 } : { min: 0, max: size - 1 };
    const choice = readChoice(value);
    // Some files write negative numbers as their bit pattern, and so in the wrong order.
    const signed = (number: number): number =>
      type.signed && number > whole.max && number < size ? number - size : number;
    const allowed = choice.allowed
      .map((range) => (range.min === 0 ? range : sorted(signed(range.min), signed(range.max))))
      .map(({ min, max }) => ({ min: Math.max(min, whole.min), max: Math.min(max, whole.max) }))
      .filter(({ min, max }) => min <= max);
    const defaultValue = signed(choice.defaultValue);
    if (allowed.length === 0) allowed.push(whole);
    if (!inRanges(defaultValue, allowed)) {
      const outcome = inRanges(defaultValue, [whole])
        ? "it is used all the same"
        : `only ${type.bits} of its bits are used`;
      this.warn(line, `the default ${defaultValue} of "${name}" is not among its allowed values; ${outcome}`);
    }
    return { type, defaultValue, allowed };
  }

  has(number: number): boolean {
    return this.#definitions.has(number);
  }

  /** Gives `undefined` for a definition without a readable type. Ask only when the whole file has been read. */
  resolve(number: number): Omit<GsdParameter, "id" | "offset"> | undefined {
    const definition = this.#definitions.get(number);
    if (definition?.field === undefined) return undefined;
    definition.texts ??= this.#textsOf(definition);
    return { name: definition.name, ...definition.field, texts: definition.texts };
  }

  #textsOf({ name, line, textList }: Definition): GsdParameter["texts"] {
    const list = textList === undefined ? new Map() : this.#textLists.get(textList);
    if (list === undefined) this.warn(line, `"${name}" refers to PrmText ${textList}, which is not there; use numbers`);
    return list ?? new Map();
  }
}

function sorted(a: number, b: number): Range {
  return { min: Math.min(a, b), max: Math.max(a, b) };
}

function bitField(index: string): ParameterType {
  const [range] = readRanges(index);
  if (range === undefined || range.min < 0 || range.max > 7) throw new Unreadable(`bits (${index}) are not in a byte`);
  return { bytes: 1, firstBit: range.min, bits: range.max - range.min + 1, signed: false };
}

/** The parameter bytes of the device or of one module, as they are being read. */
export class BlockReader {
  readonly #constants: number[] = [];
  readonly #references: { readonly offset: number; readonly number: number; readonly line: number }[] = [];
  #declared: { readonly length: number; readonly line: number } | undefined;
  #plain: { readonly bytes: Uint8Array; readonly line: number } | undefined;
  #plainLength: number | undefined;
  #fault: ParameterBlock["fault"];

  /** Returns false for a statement that is not about parameter bytes. */
  read({ keyword, index, value, line }: Statement): boolean {
    try {
      if (keyword === "ext_user_prm_data_const") {
        const bytes = readBytes(value);
        const offset = readNumber(index || "0", 0, MAX_DP_DATA - bytes.length);
        for (const [at, byte] of bytes.entries()) this.#constants[offset + at] = byte;
      } else if (keyword === "ext_user_prm_data_ref") {
        if (this.#references.length === MAX_LIST) throw new Unreadable(`more than the limit of ${MAX_LIST} parameters`);
        this.#references.push({ offset: readNumber(index, 0, MAX_DP_DATA - 1), number: readNumber(value), line });
      } else if (keyword === "ext_module_prm_data_len") {
        this.#declared = { length: readNumber(value, 0, MAX_DP_DATA), line };
      } else if (keyword === "user_prm_data") {
        this.#plain = { bytes: readBytes(value), line };
      } else if (keyword === "user_prm_data_len") {
        this.#plainLength = readNumber(value, 0, MAX_DP_DATA);
      } else {
        return false;
      }
      return true;
    } catch (error) {
      if (error instanceof Unreadable) this.spoil(line, error.message);
      throw error;
    }
  }

  /** The bytes can no longer be known, so a choice that needs them will be refused. */
  spoil(line: number, message: string): void {
    this.#fault ??= { line, message };
  }

  finish(definitions: ParameterDefinitions, warn: Warn): ParameterBlock {
    const parameters = this.#references.flatMap(({ offset, number, line }) => {
      const definition = definitions.resolve(number);
      if (definition !== undefined) return [{ ...definition, offset }];
      const message = `parameter ${number} ${definitions.has(number) ? "has no readable type and default" : "is not defined"}`;
      const covered = offset < this.#constants.length;
      warn(line, covered ? `${message}; the constant bytes stand in for it` : message);
      if (!covered) this.spoil(line, message);
      return [];
    });
    const base = this.#base(parameters.length > 0, warn);
    const used = parameters.reduce((end, { offset, type }) => Math.max(end, offset + type.bytes), base.length);
    const { length = used, line } = this.#declared ?? {};
    if (used > length) warn(line, `the module's parameters take ${used} bytes; the declared ${length} are sent`);
    return {
      constants: Uint8Array.from({ length }, (_, at) => base[at] ?? 0),
      parameters: withIds(parameters.filter(({ offset, type }) => offset + type.bytes <= length)),
      fault: this.#fault,
    };
  }

  /** `User_Prm_Data` and its length are there for tools that know no `Ext_` keywords, which replace them. */
  #base(hasParameters: boolean, warn: Warn): ArrayLike<number> {
    if (this.#constants.length > 0) return this.#constants;
    if (this.#plain === undefined) return new Uint8Array(hasParameters ? 0 : (this.#plainLength ?? 0));
    const { bytes, line } = this.#plain;
    const length = this.#plainLength ?? bytes.length;
    if (length !== bytes.length) warn(line, `User_Prm_Data has ${bytes.length} bytes; the declared ${length} are sent`);
    return Uint8Array.from({ length }, (_, at) => bytes[at] ?? 0);
  }
}
