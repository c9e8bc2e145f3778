import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { TRANSITIONS } from "../../src/fdl/master/states.js";
import { runCli, startProcess } from "../support/cli.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs")).map((file) => `docs/${file}`)].filter((file) =>
  file.endsWith(".md"),
);
const read = (page) => readFileSync(join(ROOT, page), "utf8");
const blocks = (page, languages) =>
  [...read(page).matchAll(/^```(\w+)\n([\s\S]*?)^```/gm)].filter(([, language]) => languages.includes(language));

test("the code in the docs compiles against the built package", async () => {
  // Inside the project, so that the package can be imported by its own name.
  mkdirSync(join(ROOT, ".scratch"), { recursive: true });
  const folder = mkdtempSync(join(ROOT, ".scratch/docs-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const page of PAGES) {
    for (const [index, [, language, code]] of blocks(page, ["ts", "js"]).entries()) {
      writeFileSync(join(folder, `${page.replace(/\W/g, "-")}-${index + 1}.m${language}`), code);
    }
  }
  expect(readdirSync(folder).length).toBeGreaterThan(0);
  const compilerOptions = {
    strict: true,
    checkJs: true,
    noEmit: true,
    skipLibCheck: true,
    module: "nodenext",
    types: ["node"],
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  const compiler = startProcess(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc"), "--project", folder]);
  expect(await compiler.exited).toMatchObject({ code: 0, stdout: "" });
});

test("the commands in the docs have the options that they are given", async () => {
  const lines = PAGES.flatMap((page) => blocks(page, ["sh", "console"])).flatMap(([, , code]) =>
    code.replaceAll("\\\n", " ").split("\n"),
  );
  const used = new Map();
  for (const line of lines) {
    const [, command, rest] = /^(?:\$ )?(?:\w+=\S+ )*(?:npx )?profibus ((?:dp )?[a-z][a-z-]*)([^#|]*)/.exec(line) ?? [];
    if (command) used.set(command, [...(used.get(command) ?? []), ...(rest.match(/(?<= )--[a-z][a-z\d-]*/g) ?? [])]);
  }
  expect(used.size).toBeGreaterThan(0);
  for (const [command, options] of used) {
    const { stdout } = await runCli([...command.split(" "), "--help"]);
    expect(stdout).toContain(`Usage: profibus ${command}`);
    expect(stdout.match(/--[a-z][a-z\d-]*/g), command).toEqual(expect.arrayContaining(options));
  }
});

test.each(PAGES)("the links in %s lead somewhere", (page) => {
  const anchorOf = (title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  const dead = [...read(page).matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
    const target = path === "" ? page : join(dirname(page), path);
    if (!existsSync(join(ROOT, target))) return true;
    return anchor && ![...read(target).matchAll(/^#+ (.*)/gm)].some(([, title]) => anchorOf(title) === anchor);
  });
  expect(dead.map(([link]) => link)).toEqual([]);
});

test("the state diagram is the table of transitions; `vitest --update` draws it again", async () => {
  const nameOf = (state) => state.replace(/(?:^|-)(.)/g, (_, letter) => `_${letter.toUpperCase()}`).slice(1);
  const arrows = Object.entries(TRANSITIONS).flatMap(([from, targets]) =>
    Object.entries(targets).map(([to, cause]) => `  ${nameOf(from)} --> ${nameOf(to)}: ${cause}\n`),
  );
  const page = read("docs/architecture.md");
  expect(page).toContain("stateDiagram-v2\n");
  const drawn = page.replace(/(?<=stateDiagram-v2\n)[^`]*/, arrows.join(""));
  await expect(drawn).toMatchFileSnapshot(join(ROOT, "docs/architecture.md"));
});

test("the simulated-bus example retries, and no request is executed twice", async () => {
  const { code, stdout } = await startProcess(process.execPath, [join(ROOT, "examples/simulated-bus.mjs")]).exited;
  const [answered, , , retries, executed] = stdout.match(/\d+/g).map(Number);
  expect([code, retries > 0, answered <= executed, executed <= 200]).toEqual([0, true, true, true]);
  expect(stdout).toContain("no-reply");
});
