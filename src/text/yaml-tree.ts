import { Composer, type CST, isAlias, isMap, isScalar, isSeq, Lexer, LineCounter, Parser } from "yaml";
import { fileError, ProfibusError } from "../errors.js";
import { isRecord } from "./keys.js";

/** Several times what the largest real file needs, and little enough to be read within seconds. */
const MAX_TOKENS = 600_000;
const MAX_VALUES = 300_000;
const MAX_DEPTH = 40;

/** Where a value was written, and how. */
export interface Origin {
  readonly line: number | undefined;
  readonly source?: string | undefined;
  /** The override that put it there. */
  readonly override?: string;
  /** Where an override had to make this entry: the end of a message that suggests one of the file's own. */
  readonly hint?: string;
}

/** Plain data, with the origin of each entry of each map and list. An alias becomes a copy. */
export interface YamlTree {
  readonly data: unknown;
  readonly origins: WeakMap<object, Map<string, Origin>>;
}

const REMEDIES: Record<string, string> = {
  TAB_AS_INDENT: "indent with spaces",
  BAD_INDENT: "check the indentation, and that every { and [ above is closed",
  BLOCK_AS_IMPLICIT_KEY: "check the indentation, and put text that holds a colon in quotes",
  BAD_DQ_ESCAPE: "put text that holds a backslash in single quotes",
};

export function parseYamlTree(text: string, file: string): YamlTree {
  const lines = new LineCounter();
  const lineAt = (offset: number | undefined) => (offset === undefined ? undefined : lines.linePos(offset).line);
  const lineOf = (node: unknown) => lineAt((node as { range?: number[] } | null)?.range?.[0]);
  const tooMuch = (what: string) => new ProfibusError("limit-exceeded", `${file}: ${what}; is it the right file?`);

  const invalid = (offset: number, message: string, code = ""): ProfibusError => {
    const line = lineAt(offset) ?? 1;
    // Text pasted from a web page or a chat brings these, and the library's message names neither.
    const near = text.slice(lines.lineStarts[Math.max(0, line - 2)], lines.lineStarts[line]);
    const pasted = near.includes("\u00a0")
      ? "replace the no-break spaces by plain ones"
      : /^```/m.test(text) && "remove the ``` lines";
    const remedy = pasted || (REMEDIES[code] ?? "check brackets, quotes and indentation");
    return fileError(file, line, `not valid YAML (${message.slice(0, 120)}): ${remedy}`);
  };

  // Cutting the text into tokens is cheap, so a huge file is stopped there, before it has cost time and memory.
  const lexemes: string[] = [];
  for (const lexeme of new Lexer().lex(text)) {
    if (lexemes.push(lexeme) > MAX_TOKENS) throw tooMuch(`more than the limit of ${MAX_TOKENS} YAML tokens`);
  }

  function* tokens(): Generator<CST.Token> {
    const parser = new Parser(lines.addNewLine);
    lines.addNewLine(0);
    for (const lexeme of lexemes) {
      if (parser.stack.length > MAX_DEPTH) throw tooMuch(`nested deeper than the limit of ${MAX_DEPTH} levels`);
      for (const token of parser.next(lexeme)) {
        if (token.type === "error") throw invalid(token.offset, token.message);
        yield token;
      }
    }
    yield* parser.end();
  }

  // The library's own check for repeated keys takes quadratic time.
  const [document, second] = new Composer({ uniqueKeys: false, resolveKnownTags: false }).compose(tokens(), true);
  const problem = document?.errors[0];
  if (problem) throw invalid(problem.pos[0], problem.message, problem.code);
  if (second) throw fileError(file, lineOf(second), "a second YAML document starts here: remove the --- line");

  const origins: YamlTree["origins"] = new WeakMap();
  const anchors = new Map<string, unknown>();
  const targets = new Map<unknown, unknown>();
  const sizes = new Map<unknown, number>();

  /** Ties each alias to its anchor, and counts the values that there would be without making any copy. */
  function measure(node: unknown): number {
    if (isAlias(node)) {
      const target = anchors.get(node.source);
      if (target === undefined) {
        throw fileError(
          file,
          lineOf(node),
          `*${node.source.slice(0, 40)} has no anchor above it: define it, or use quotes`,
        );
      }
      targets.set(node, target);
      // An anchor that has no size yet holds this alias itself.
      return sizes.get(target) ?? Number.POSITIVE_INFINITY;
    }
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return 1;
    if (node.anchor) anchors.set(node.anchor, node);
    const children = isScalar(node) ? [] : isMap(node) ? node.items.map(({ value }) => value) : node.items;
    const size = children.reduce((sum: number, child) => sum + measure(child), 1);
    if (node.anchor) sizes.set(node, size);
    return size;
  }
  if (measure(document?.contents) > MAX_VALUES)
    throw tooMuch(`more than the limit of ${MAX_VALUES} values, counting aliases`);

  const resolve = (node: unknown): unknown => targets.get(node) ?? node;
  const originOf = (place: unknown, value: unknown): Origin => ({
    line: lineOf(place),
    source: isScalar(value) ? value.source : undefined,
  });

  function convert(written: unknown, depth: number): unknown {
    if (depth > MAX_DEPTH) throw tooMuch(`nested deeper than the limit of ${MAX_DEPTH} levels, counting aliases`);
    const node = resolve(written);
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return null;
    if (isScalar(node)) return node.value;
    const places = new Map<string, Origin>();
    if (isSeq(node)) {
      const list = node.items.map((item, index) => {
        places.set(String(index), originOf(item, resolve(item)));
        return convert(item, depth + 1);
      });
      origins.set(list, places);
      return list;
    }
    const map: Record<string, unknown> = {};
    const own = new Set<string>();
    for (const { key: keyNode, value } of node.items) {
      const line = lineOf(keyNode) ?? lineOf(node);
      if (!isScalar(keyNode)) throw fileError(file, line, "a key must be plain text: write it as name: value");
      const key = keyNode.source ?? String(keyNode.value);
      if (key === "__proto__") throw fileError(file, line, '"__proto__" cannot be a name: choose another');
      if (own.has(key)) {
        const first = places.get(key)?.line ?? line;
        throw fileError(file, line, `"${key.slice(0, 60)}" is already given on line ${first}: rename or remove one`);
      }
      own.add(key);
      const converted = convert(value, depth + 1);
      if (key !== "<<") {
        map[key] = converted;
        places.set(key, originOf(keyNode, resolve(value)));
        continue;
      }
      for (const merged of Array.isArray(converted) ? converted : [converted]) {
        if (!isRecord(merged)) throw fileError(file, line, "<< merges a map: give it an alias such as *defaults");
        for (const [name, origin] of origins.get(merged) ?? []) {
          if (places.has(name)) continue;
          map[name] = merged[name];
          places.set(name, origin);
        }
      }
    }
    origins.set(map, places);
    return map;
  }

  return { data: convert(document?.contents, 0), origins };
}
