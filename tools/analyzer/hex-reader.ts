import { fileError, messageOf } from "../../src/errors.js";
import { frameLengthAt } from "../../src/fdl/decode.js";
import { NO_DATA } from "../../src/fdl/frame-format.js";
import type { FrameParser } from "../../src/fdl/parser.js";
import { parseHex } from "../../src/text/hex.js";

/** A longer line is read in parts. */
const LONG_LINE = 1 << 16;

/** What surrounds bytes in source code and in logs, the dashes of `10-08-02`, and the end mark of a DOS file. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: that mark is one
const DECORATION = /[[\]{}"';<>\x1a]|\b[rt]x\b|(?<=\b[\da-f]{2})-(?=[\da-f]{2}\b)/gi;
/** The first line of a dump by xxd, hexdump -C, od or Wireshark. No frame starts with 00. */
const DUMP_START = /^\s*0{4,8}(:\s|\s+[\da-f]{2}(\s|$))/i;
/** A dump's offset and its bytes, without the column of text. Only xxd has a colon, and a gap of just two before that. */
const DUMP_LINE = /^\s*([\da-f]{4,})(?::\s+(.*?)(?: {2}.*)?|\s+(.*?)(?:(?: {3}|\|).*)?)?$/is;

const plain = (line: string): string => line.replace("//", "#").replace(DECORATION, " ");

/** Feeds hex text to a parser. A frame may span lines, and `#` or `//` starts a comment. */
export class HexReader {
  readonly #decoder: InstanceType<typeof TextDecoder>;
  #rest = "";
  #line = 1;
  /** Decided by the first line that is not empty. */
  #dump: boolean | undefined;
  /** Of a dump's next byte. */
  #offset = 0;

  constructor(
    private readonly name: string,
    private readonly parser: FrameParser,
    encoding: string,
  ) {
    this.#decoder = new TextDecoder(encoding);
  }

  push(chunk: Uint8Array): void {
    const lines = (this.#rest + this.#decoder.decode(chunk, { stream: true })).split(/\r*\n|\r(?=[^\r\n])/);
    this.#rest = lines.pop() as string;
    for (const line of lines) {
      this.#read(line);
      this.#line++;
    }
    if (this.#rest.length > LONG_LINE) this.#shorten();
  }

  end(): void {
    this.#read(this.#rest + this.#decoder.decode());
    this.parser.end();
  }

  #shorten(): void {
    const rest = plain(this.#rest);
    // Cut between two bytes: at the last separator or 0x, or else after an even number of digits.
    const boundary = Math.max(...[" ", "\t", "\r", ",", ":", "0x", "0X"].map((mark) => rest.lastIndexOf(mark)));
    const cut = boundary > 0 ? boundary : rest.length - 2 - (rest.replace(/^[\s,:]/, "").length % 2);
    const comment = rest.includes("#");
    this.#read(comment ? rest : rest.slice(0, cut));
    this.#rest = comment ? "#" : rest.slice(cut);
  }

  #read(line: string): void {
    let bytes: Uint8Array;
    try {
      bytes = this.#bytesOf(line);
    } catch (error) {
      this.parser.end();
      throw fileError(this.name, this.#line, `${messageOf(error)} (or use --format raw)`);
    }
    // A line that holds one frame, sound or not, tells what raw bytes cannot: that the next line starts afresh.
    const oneFrame = this.parser.pending === 0 && frameLengthAt(bytes, 0) === bytes.length;
    this.parser.push(bytes);
    if (oneFrame) this.parser.silence();
  }

  #bytesOf(line: string): Uint8Array {
    const text = plain(line).split("#", 1)[0] as string;
    if (text.trim() === "") return NO_DATA;
    this.#dump ??= DUMP_START.test(line);
    if (!this.#dump) return parseHex(text);
    const [, digits = "", grouped, single] = DUMP_LINE.exec(line) ?? [];
    // Wireshark counts each packet from 0, and od counts in octal.
    if (/^0+$/.test(digits)) {
      this.#offset = 0;
      this.parser.silence();
    } else if ([16, 8].every((radix) => Number.parseInt(digits, radix) !== this.#offset)) {
      throw new Error(`this dump should go on at offset ${this.#offset.toString(16)}: dump every line, as with -v`);
    }
    const bytes = parseHex(grouped ?? single ?? "");
    this.#offset += bytes.length;
    return bytes;
  }
}
