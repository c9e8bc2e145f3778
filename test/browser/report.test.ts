import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { examplePath, SMALL } from "../src/network/support.js";
import { runCli, scratch } from "../support/cli.js";

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
afterAll(() => browser.close());

/** Opens a new report offline. `problems` collects errors, dialogs and every request beside the page's own. */
async function openReport(...args) {
  const file = join(scratch(), "report.html");
  const { code, stdout } = await runCli(["simulate", ...args, "--json", "--report", file]);
  expect(code).toBe(0);
  const page = await browser.newPage({ viewport: { width: 1200, height: 900 }, offline: true });
  onTestFinished(() => page.close());
  const url = pathToFileURL(file).href;
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => problems.push(message.text()));
  page.on("dialog", (dialog) => problems.push("dialog") && dialog.dismiss());
  page.on("request", (request) => request.url() === url || problems.push(request.url()));
  await page.goto(url);
  return { page, problems, result: JSON.parse(stdout) };
}

test("one network: topology, figures, histograms, and a timeline that zooms, moves and explains", async () => {
  const { page, problems, result } = await openReport(examplePath("repeater-study"), "--duration", "1s");
  expect(await page.locator(".topology rect").count()).toBe(4);
  expect(await page.locator(".histogram").count()).toBe(9);
  const cells = await page.locator("tr", { hasText: "M2-S3" }).locator("td").allTextContents();
  expect(cells).toContain((result.streams["M2-S3"].maxUs / 1000).toFixed(3));

  const canvas = page.locator("canvas");
  const picture = () => canvas.evaluate((element) => element.toDataURL());
  const shown = async () => {
    const [from, to] = (await page.locator(".window").textContent()).match(/-?[\d.]+/g).map(Number);
    return { from, span: to - from };
  };
  const [opening, drawn] = [await shown(), await picture()];
  await page.getByRole("button", { name: "Zoom in" }).click();
  expect((await shown()).span).toBeCloseTo(opening.span / 2, 2);
  expect(await picture()).not.toBe(drawn);

  const box = await canvas.boundingBox();
  const lastLane = box.y + box.height - 12;
  await page.mouse.move(box.x + 600, lastLane);
  await page.mouse.wheel(0, -100);
  await expect.poll(async () => (await shown()).span, { timeout: 30_000 }).toBeLessThan(opening.span / 2.2);
  const before = await shown();
  await page.mouse.down();
  await page.mouse.move(box.x + 300, lastLane, { steps: 3 });
  await page.mouse.up();
  expect((await shown()).from).toBeGreaterThan(before.from);

  await page.getByRole("button", { name: "All" }).click();
  expect((await shown()).span).toBeGreaterThan(990);
  await page.mouse.move(box.x + 500, lastLane);
  expect(await page.locator("output").textContent()).toMatch(/µs long: .* (sent|relayed) by /);
  expect(problems).toEqual([]);
});

test("several networks are compared in one page, which also fits a phone", async () => {
  const { page, problems } = await openReport(
    examplePath("repeater-study"),
    examplePath("bridge-study"),
    "--duration",
    "300ms",
  );
  expect(await page.locator(".topology").count()).toBe(2);
  expect(await page.locator(".window").allTextContents()).toEqual(Array(2).fill(expect.stringMatching(/ to .* ms/)));
  expect(await page.locator(".histogram").first().locator("path title").allTextContents()).toEqual([
    expect.stringMatching(/^repeater-study: min/),
    expect.stringMatching(/^bridge-study: min/),
  ]);
  await page.setViewportSize({ width: 400, height: 800 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(400);
  expect(problems).toEqual([]);
});

test("names stay text", async () => {
  const name = (prefix) => `${prefix}</script></title>"'><!--<img src=x onerror=alert(1)>&amp;`;
  const file = join(scratch(), "<b>net.yaml");
  writeFileSync(
    file,
    SMALL.replace(/\b(B|R1|M1|X)\b/g, (old) => JSON.stringify(name(old))),
  );
  const { page, problems } = await openReport(file, "--duration", "100ms");
  expect(await page.locator("h1").textContent()).toBe("<b>net");
  expect(await page.locator("img, b").count()).toBe(0);
  expect(await page.locator("td").allTextContents()).toEqual(expect.arrayContaining(["B", "R1", "X"].map(name)));
  expect(await page.locator(".window").textContent()).toMatch(/ to .* ms/);
  expect(problems).toEqual([]);
});
