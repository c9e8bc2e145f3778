import { describe, expect, test } from "vitest";
import * as z from "zod";
import { name, time, version } from "../../../src/text/file-fields.js";
import { parseYamlFile } from "../../../src/text/yaml-file.js";

const schema = z.strictObject({
  version,
  title: name.optional(),
  list: z.array(z.number()).optional(),
  items: z.record(z.string(), z.strictObject({ delay: time, count: z.int().optional() })).optional(),
});
const read = (input, ...set) => parseYamlFile(input, schema, { file: "f.yaml", set });
const TEXT = "version: 1\ntitle: Förder\nitems:\n  a: { delay: 1ms, count: 0x10 }\n  b.c:\n    delay: 2ms\n";

test.each([
  ["UTF-8 with a mark", Buffer.from(`\ufeff${TEXT}`)],
  ["UTF-16", Buffer.from(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["UTF-16, high byte first", Buffer.from(`\ufeff${TEXT}`, "utf16le").swap16()],
  ["Windows-1252", Buffer.from(TEXT.replaceAll("\n", "\r\n"), "latin1")],
])("%s gives the same values and lines", (_, bytes) => {
  const file = read(bytes);
  expect(file.value).toEqual(read(TEXT).value);
  expect(file.value.title).toBe("Förder");
  expect(file.line(["items", "b.c", "delay"])).toBe(6);
  expect(file.source(["items", "a", "count"])).toBe("0x10");
});

test.each([
  ["", "f.yaml:1: no settings found"],
  ["titel: x\nversion: 2", "f.yaml:2: version: must be 1"],
  ["version: 1\nitems:\n  a:\n    dealy: 1ms", 'f.yaml:4: items.a.dealy: unknown key; did you mean "delay"?'],
  ["version: 1\nitems:\n  a: { count: 1 }", "f.yaml:3: items.a.delay: this key is missing"],
  ["version: 1\nitems:\n  a: { delay: 5 }", "f.yaml:3: items.a.delay: must be a time with its unit"],
  ["version: 1\nlist:\n  - 1\n  - x", 'f.yaml:4: list.1: must be a number, not "x"'],
  ["version: 1\ntitle: a\ntitle: b", 'f.yaml:3: "title" is already given on line 2'],
  ["version: 1\nitems:\n\ta: 1", /^f.yaml:3: not valid YAML .*indent with spaces$/],
  ["version:\u00a01\ntitle: a", /^f.yaml:1: not valid YAML .*no-break spaces/],
  ["```yaml\nversion: 1\ntitle: a\n```", /not valid YAML .*remove the ``` lines$/],
  ["version: 1\nitems:\n  a: { delay: 1,5ms }", "f.yaml:3: items.a.5ms: unknown key; if a number was cut at its comma"],
  ["version: 1\n---\nversion: 1", "f.yaml:2: a second YAML document"],
  ["version: 1\ntitle: *nobody", "f.yaml:2: *nobody has no anchor"],
  ["version: 1\nitems:\n  __proto__: { delay: 1ms }", 'f.yaml:3: "__proto__" cannot be a name'],
])("%j is refused with its line", (text, message) => {
  expect(() => read(text)).toThrow(message);
});

test("anchors and merges give copies, so an override reaches only one", () => {
  const text = "version: 1\nitems:\n  a: &a { delay: 1ms, count: 1 }\n  b: *a\n  c: { count: 3, <<: *a }";
  expect(read(text, "items.a.count=2").value.items).toEqual({
    a: { delay: "1ms", count: 2 },
    b: { delay: "1ms", count: 1 },
    c: { delay: "1ms", count: 3 },
  });
});

describe("sizes beyond any real file", () => {
  const levels = Array.from({ length: 12 }, (_, n) => `l${n + 1}: &l${n + 1} [${Array(9).fill(`*l${n}`)}]`);
  test.each([
    ["over 10 MB", `version: 1\n#${"x".repeat(10_000_000)}`, "10 MB"],
    ["an alias bomb", `l0: &l0 x\n${levels.join("\n")}`, "counting aliases"],
    ["an alias of itself", "a: &a [*a]", "counting aliases"],
    ["deep brackets", `a: ${"[".repeat(100_000)}`, "nested deeper"],
    ["millions of values", `a: [${"1,".repeat(4_000_000)}]`, "YAML tokens"],
  ])("%s is refused", (_, text, message) => {
    expect(() => read(text)).toThrow(
      expect.objectContaining({ code: "limit-exceeded", message: expect.stringContaining(message) }),
    );
  });
});

describe("overrides", () => {
  test("set, add and remove values, by wildcard and in names with dots", () => {
    const { value } = read(
      TEXT,
      "items.*.delay=5us",
      "items.b.c.count+items.a.count=7",
      "title=null",
      "list=[1, 2]",
      "list.1=3",
    );
    expect(value).toEqual({
      version: 1,
      list: [1, 3],
      items: { a: { delay: "5us", count: 7 }, "b.c": { delay: "5us", count: 7 } },
    });
  });

  test.each([
    ["title", "--set title: write PATH=VALUE"],
    ["items.a.cuont=1", '--set items.a.cuont=1: items.a.cuont: unknown key; did you mean "count"?'],
    ["items.aa.count=1", /^--set items.aa.count=1: items.aa.delay: this key is missing.*did you mean "a"\?$/],
    ["itmes.a.count=null", '--set itmes.a.count=null: itmes: unknown key; did you mean "items"?'],
    ["title.x=1", "a single value stands where"],
    ["__proto__.polluted=1", "cannot be a key"],
    ["constructor.prototype.polluted=1", "constructor: unknown key"],
  ])("%s is refused by name", (override, message) => {
    expect(() => read(TEXT, override)).toThrow(message);
    expect({}.polluted).toBeUndefined();
  });
});
