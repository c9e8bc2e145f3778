import { fileError, messageOf } from "../../src/errors.js";
import { frameLengthAt } from "../../src/fdl/decode.js";
import type { FrameParser } from "../../src/fdl/parser.js";
import { parseHex } from "../../src/text/hex.js";

/** A longer line is read in parts. */
const LONG_LINE = 1 << 16;

/** Feeds hex text to a parser. A frame may span lines, and `#` starts a comment. */
export class HexReader {
  readonly #decoder: InstanceType<typeof TextDecoder>;
  #rest = "";
  #line = 1;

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
    const rest = this.#rest;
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
      bytes = parseHex(line.split("#", 1)[0] as string);
    } catch (error) {
      this.parser.end();
      throw fileError(this.name, this.#line, `${messageOf(error)} (or use --format raw)`);
    }
    // A line that holds one frame, sound or not, tells what raw bytes cannot: that the next line starts afresh.
    const oneFrame = this.parser.pending === 0 && frameLengthAt(bytes, 0) === bytes.length;
    this.parser.push(bytes);
    if (oneFrame) this.parser.silence();
  }
}
