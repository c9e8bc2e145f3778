import * as z from "zod";
import { fileError, ProfibusError } from "../errors.js";
import { decodeText } from "./decode-text.js";
import { isRecord } from "./keys.js";
import { didYouMean } from "./nearest.js";
import { applyOverride } from "./yaml-overrides.js";
import { type Origin, parseYamlTree } from "./yaml-tree.js";

export const MAX_YAML_BYTES = 10_000_000;

const MISSING = "this key is missing: add it";

export type Path = readonly PropertyKey[];

export interface YamlOptions {
  /** The name to use in messages. */
  readonly file: string;
  /** `PATH=VALUE` overrides, applied in order before the file is checked. */
  readonly set?: readonly string[] | undefined;
}

/** A checked file, which can still say where each value came from. */
export interface YamlFile<Value> {
  readonly value: Value;
  /** The line of the value, or of the nearest entry around it. */
  line(path: Path): number | undefined;
  /** A single value as it was typed: `0x10` where YAML reads 16. */
  source(path: Path): string | undefined;
  /** An error with the file, the line and the path. */
  error(path: Path, message: string): ProfibusError;
  /** Runs `work`, and gives any of our errors from it this place in the file. */
  at<Result>(path: Path, work: () => Result): Result;
}

/** Reads YAML in any encoding that editors use, and checks it against a schema. The first fault is thrown. */
export function parseYamlFile<Schema extends z.ZodType>(
  input: Uint8Array | string,
  schema: Schema,
  { file, set = [] }: YamlOptions,
): YamlFile<z.output<Schema>> {
  if (input.length > MAX_YAML_BYTES) {
    throw new ProfibusError("limit-exceeded", `${file}: larger than the limit of 10 MB; is it the right file?`);
  }
  const tree = parseYamlTree(decodeText(typeof input === "string" ? new TextEncoder().encode(input) : input), file);
  if (!isRecord(tree.data)) throw fileError(file, 1, "no settings found: the file must start with version: 1");
  for (const override of set) applyOverride(tree, override);

  const trail = (path: Path): Origin[] => {
    const found: Origin[] = [];
    let value = tree.data;
    for (const key of path.map(String)) {
      const origin = typeof value === "object" && value !== null ? tree.origins.get(value)?.get(key) : undefined;
      if (!origin) break;
      found.push(origin);
      value = (value as Record<string, unknown>)[key];
    }
    return found;
  };
  const line = (path: Path) => trail(path).findLast((origin) => origin.line !== undefined)?.line;
  const error = (path: Path, message: string): ProfibusError => {
    const text = path.length > 0 ? `${path.map((key) => String(key).slice(0, 60)).join(".")}: ${message}` : message;
    const override = trail(path).findLast((origin) => origin.override !== undefined)?.override;
    if (override === undefined) return fileError(file, line(path) ?? 1, text);
    // A misspelt name makes a new entry, which then lacks its other keys.
    const hint = message === MISSING ? trail(path).find((origin) => origin.hint)?.hint : undefined;
    return new ProfibusError("invalid-argument", `--set ${override}: ${text}${hint ?? ""}`);
  };

  const result = schema.safeParse(tree.data, { error: describe });
  if (!result.success) throw error(...firstFault(result.error.issues));
  return {
    value: result.data,
    line,
    source: (path) => trail(path)[path.length - 1]?.source,
    error,
    at(path, work) {
      try {
        return work();
      } catch (cause) {
        throw cause instanceof ProfibusError && cause.code !== "invalid-file" ? error(path, cause.message) : cause;
      }
    },
  };
}

/** The JSON Schema that editors use to complete and check such a file. */
export function jsonSchemaOf(schema: z.ZodType, title: string): object {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: "input", target: "draft-7" });
  return { $schema, title, ...rest };
}

function firstFault(issues: readonly z.core.$ZodIssue[], prefix: Path = []): [Path, string] {
  // A misspelt key is also a missing one, and the misspelling is the cause.
  const issue =
    issues.find(({ path }) => path[0] === "version" && prefix.length === 0) ??
    issues.find(({ code }) => code === "unrecognized_keys") ??
    (issues[0] as z.core.$ZodIssue);
  const path = [...prefix, ...issue.path];
  if (issue.code === "unrecognized_keys") return [[...path, issue.keys[0] as string], issue.message];
  if (issue.code === "invalid_key") return firstFault(issue.issues, path);
  if (issue.code === "invalid_union") {
    const wrongKind = (inner: z.core.$ZodIssue) =>
      inner.path.length === 0 && inner.code.match(/^invalid_(type|union)$/);
    const meant = issue.errors.filter((branch) => !branch.some(wrongKind)).sort((a, b) => a.length - b.length)[0];
    if (meant) return firstFault(meant, path);
  }
  return [path, issue.message];
}

const KINDS: Record<string, string> = {
  object: "a map such as { key: value }",
  record: "a map such as { name: ... }",
  array: "a list such as [a, b]",
  tuple: "a list such as [a, b]",
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
};

/** A value, briefly, for a message. */
export function shown(value: unknown): string {
  if (value === null || value === undefined) return "nothing";
  if (typeof value === "object") return Array.isArray(value) ? "a list" : "a map";
  return typeof value === "string" ? `"${value.slice(0, 40)}"` : String(value);
}

function describe(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return MISSING;
  const not = `, not ${shown(issue.input)}`;
  switch (issue.code) {
    case "unrecognized_keys": {
      const key = issue.keys[0] as string;
      // Within { }, a comma ends the value, so 1,5M is read as 1 and a key 5M.
      if (/^\d/.test(key) && isRecord(issue.input) && issue.input[key] === null)
        return "unknown key; if a number was cut at its comma, write it as 1.5 or 1500";
      const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
      return `unknown key${didYouMean(key, known, 1)}`;
    }
    case "invalid_type":
      return `must be ${KINDS[issue.expected] ?? issue.expected}${not}`;
    case "invalid_value":
      return `must be ${issue.values.map(String).join(" or ")}${not}`;
    case "too_small":
    case "too_big": {
      const small = issue.code === "too_small";
      const bound = small ? issue.minimum : issue.maximum;
      const side = issue.inclusive === false ? (small ? "more than" : "less than") : small ? "at least" : "at most";
      if (issue.origin === "array") return `must list ${side} ${bound}`;
      return issue.origin === "string" ? `must have ${side} ${bound} characters` : `must be ${side} ${bound}${not}`;
    }
    case "invalid_union":
      return `cannot be ${shown(issue.input)}`;
    default:
      return undefined;
  }
}
