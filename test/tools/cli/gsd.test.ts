import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { HEAD, module, parameter, texts } from "../../src/gsd/support.js";
import { runCli, scratch } from "../../support/cli.js";

const GSD = fileURLToPath(new URL("../../../examples/dp/remote-io.gsd", import.meta.url));

function fileWith(body) {
  const path = join(scratch(), "box.gsd");
  writeFileSync(path, HEAD + body);
  return path;
}

test("--json gives the device, its modules and the bytes of a choice", async () => {
  const { code, stdout } = await runCli([
    "gsd",
    GSD,
    "--module",
    "8 DO",
    "--module",
    "2 AI",
    "--set",
    "offset=-2",
    "--json",
  ]);
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    vendor: "profibus-ts",
    model: "Example remote I/O",
    ident: 0x7e57,
    modules: [
      { name: "8 DI", config: "10" },
      { name: "8 DO", config: "20" },
      { name: "2 AI", config: "d1" },
      { name: "2 AO", config: "e1" },
    ],
    warnings: [],
    selection: { config: "20d1", parameters: "0000000100fffe", inputBytes: 4, outputBytes: 1 },
  });
});

test("people see what can be chosen, as text, and names and values may hold an equals sign", async () => {
  const definition = texts(1, { 0: "0=off", 1: "1=on" }) + parameter(1, "a=b", "Bit(0) 0 0-1", "Prm_Text_Ref = 1");
  const path = fileWith(
    `Max_Module = x\n${definition}${module("red \x1b[31m", "0x13", "Ext_User_Prm_Data_Ref(0) = 1")}`,
  );
  const { code, stdout, stderr } = await runCli(["gsd", path, "--set", "a=b=1=on"]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^red \\x1b\[31m +4 +0 +1 +13$/m);
  expect(stdout).toMatch(/a=b +1=on +0=off \| 1=on\n[\s\S]*User parameters 01\n/);
  expect(stderr).toMatch(/^warning: .*box.gsd:4: /);
});

test("a wrong name is one line, with exit 2", async () => {
  expect(await runCli(["gsd", GSD, "--module", "2 AJ"])).toEqual({
    code: 2,
    stdout: "",
    stderr: expect.stringMatching(/^error: .* did you mean "2 AI" or "2 AO".*\n$/),
  });
});

test("--write replaces a file only with --force", async () => {
  const path = join(scratch(), "plant.yaml");
  writeFileSync(path, "mine");
  const args = ["gsd", GSD, "--module", "8 DI", "--address", 9, "--write", path];
  expect(await runCli(args)).toMatchObject({ code: 2, stderr: expect.stringContaining("add --force") });
  expect(readFileSync(path, "utf8")).toBe("mine");
  expect((await runCli([...args, "--force"])).code).toBe(0);
  expect(readFileSync(path, "utf8")).toMatch(/address: 9\n[\s\S]*Input filter: 3 ms # 0.5 ms \| 3 ms \| 15 ms\n/);
});

test("--write asks for modules while only presets are chosen", async () => {
  const gsd = fileWith(`Modular_Station = 1\n${module("head", "0x00", "Preset = 1")}${module("in", "0x10")}`);
  const { stderr } = await runCli(["gsd", gsd, "--write", join(scratch(), "plant.yaml")]);
  expect(stderr).toContain("Next, list the modules in it");
});
