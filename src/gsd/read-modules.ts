import { decodeConfig } from "../dp/config.js";
import { messageOf } from "../errors.js";
import type { GsdModule, GsdSlot } from "./gsd.js";
import { withIds } from "./names.js";
import { BlockReader, type ParameterDefinitions } from "./read-parameters.js";
import {
  inRanges,
  type Range,
  readBytes,
  readChoice,
  readNumber,
  readQuoted,
  readText,
  type Statement,
  toNumber,
  Unreadable,
  type Warn,
} from "./statements.js";

/** What stands between `Module` and `EndModule`. */
class ModuleReader {
  readonly #block = new BlockReader();
  readonly #channelErrors: Record<number, string> = {};
  #safetyBlock: BlockReader | undefined;
  #config: Uint8Array = new Uint8Array();
  #size = { inputBytes: 0, outputBytes: 0, identifiers: 0 };
  #reference: number | undefined;
  #preset = false;
  #info = "";

  constructor(readonly name: string) {}

  readConfig(line: number, text: string): void {
    try {
      this.#config = readBytes(text);
      if (this.#config.length === 0) throw new Unreadable("it has no configuration bytes");
      const config = decodeConfig(this.#config);
      if (config === undefined) throw new Unreadable("its configuration bytes end inside an identifier");
      this.#size = {
        inputBytes: config.inputBytes,
        outputBytes: config.outputBytes,
        identifiers: config.entries.length,
      };
    } catch (error) {
      this.#spoil(line, messageOf(error));
    }
  }

  read(statement: Statement): boolean {
    const { keyword, index, value, line } = statement;
    if (keyword === "") {
      const reference = toNumber(value);
      if (reference === undefined) this.#spoil(line, "these numbers belong to no keyword; is a backslash missing?");
      this.#reference ??= reference;
    } else if (keyword === "module_reference") {
      this.#reference = readNumber(value);
    } else if (keyword === "preset") {
      this.#preset = readNumber(value) !== 0;
    } else if (keyword === "info_text") {
      this.#info = readText(value);
    } else if (keyword === "channel_diag") {
      this.#channelErrors[readNumber(index, 0, 31)] = readText(value);
    } else if (keyword.startsWith("f_ext_")) {
      this.#safetyBlock ??= new BlockReader();
      return this.#safetyBlock.read({ ...statement, keyword: keyword.slice("f_".length) });
    } else {
      return keyword.startsWith("ext_") && this.#block.read(statement);
    }
    return true;
  }

  #spoil(line: number, message: string): never {
    this.#block.spoil(line, message);
    throw new Unreadable(`module "${this.name}": ${message}`);
  }

  finish(definitions: ParameterDefinitions, warn: Warn): Omit<GsdModule, "id"> {
    const readers = this.#safetyBlock === undefined ? [this.#block] : [this.#block, this.#safetyBlock];
    const blocks = readers.map((reader) => reader.finish(definitions, warn));
    return {
      name: this.name,
      info: this.#info,
      config: this.#config,
      ...this.#size,
      preset: this.#preset,
      parameters: blocks.flatMap(({ parameters }) => parameters),
      blocks,
      reference: this.#reference,
      channelErrors: this.#channelErrors,
    };
  }
}

interface SlotDraft {
  readonly line: number;
  readonly name: string;
  readonly defaultValue: number;
  readonly allowed: readonly Range[];
}

/** Collects the modules, and the slots that say which of them goes where. */
export class ModulesReader {
  readonly #modules: ModuleReader[] = [];
  readonly #slots = new Map<number, SlotDraft>();
  #open: ModuleReader | undefined;

  constructor(private readonly warn: Warn) {}

  get count(): number {
    return this.#modules.length;
  }

  /** Returns false for a statement that is about neither modules nor slots. */
  read(statement: Statement): boolean {
    const { keyword, index, value, line } = statement;
    if (keyword === "module") {
      if (this.#open !== undefined) this.warn(line, `module "${this.#open.name}" has no EndModule; it ends here`);
      const { text, after } = readQuoted(value);
      this.#open = new ModuleReader(text);
      this.#modules.push(this.#open);
      this.#open.readConfig(line, after);
    } else if (keyword === "endmodule" || keyword === "end_module") {
      this.#open = undefined;
    } else if (keyword === "slot") {
      const { text, after } = readQuoted(value);
      this.#slots.set(readNumber(index, 0, 255), { line, name: text, ...readChoice(after) });
    } else {
      return this.#open?.read(statement) ?? false;
    }
    return true;
  }

  finish(definitions: ParameterDefinitions): { modules: GsdModule[]; slots: GsdSlot[] } {
    if (this.#open !== undefined) {
      this.warn(undefined, `the file ends inside module "${this.#open.name}"; has it been cut short?`);
    }
    const modules = withIds(this.#modules.map((reader) => reader.finish(definitions, this.warn)));
    const slots = [...this.#slots]
      .sort(([a], [b]) => a - b)
      .map(([number, { line, name, defaultValue, allowed }]): GsdSlot => {
        const fitting = modules.filter(
          ({ reference }) => reference !== undefined && (reference === defaultValue || inRanges(reference, allowed)),
        );
        if (fitting.length === 0) this.warn(line, `slot ${number} names no module of this file; any is accepted`);
        const defaultModule = fitting.find(({ reference }) => reference === defaultValue);
        return { number, name, modules: fitting.length > 0 ? fitting : modules, defaultModule };
      });
    return { modules, slots };
  }
}
