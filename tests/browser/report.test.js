// The report in Chromium, which is found on the PATH or in CHROMIUM. `make test-page` runs this.
import assert from "node:assert/strict";
import { existsSync, readFileSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const inFolder = (name) => join(process.env.PAGES, name);
const expected = JSON.parse(readFileSync(inFolder("trial.json"), "utf8"));
const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? onPath.find(existsSync),
});
const faults = [];

after(async () => {
  await browser.close();
  assert.deepEqual(faults, []);
});

async function open(name, hash = "", options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => faults.push(message.text()));
  page.on(
    "request",
    (request) => /^(file|blob):.*(html|-\w+)$/.test(request.url()) || faults.push(request.url()),
  );
  await page.goto(pathToFileURL(inFolder(name)) + hash);
  return page;
}

async function saved(page, button) {
  const [download] = await Promise.all([page.waitForEvent("download"), button.click()]);
  return readFileSync(await download.path(), "utf8");
}

const firstCells = (table) => table.locator("tbody td:first-child").allTextContents();

test("the first screen has the leading findings and the waves", async () => {
  const page = await open("trial.html");
  const headlines = expected.findings.map((finding) => finding.headline);
  assert.deepEqual(await page.locator(".finding h3").allTextContents(), headlines);
  assert.equal(await page.locator(".finding svg").count(), headlines.length);
  for (const part of [".finding svg", "[data-part=waves] svg"]) {
    const box = await page.locator(part).first().boundingBox();
    assert.ok(box.y + box.height < 800 && box.width > 200);
  }
});

test("a variable is found by keyboard, by its label or its name", async () => {
  const page = await open("trial.html");
  await page.keyboard.press("Tab");
  await page.keyboard.type("sym15");
  await page.keyboard.press("Enter");
  const dialog = page.locator("dialog[open]");
  assert.equal(await dialog.locator("h2").textContent(), "Sym15");
  assert.equal(await dialog.locator("svg polygon").count(), 2);
  assert.match(await dialog.textContent(), /changing over time.*Wave: Wave \d/);
  await page.keyboard.press("Escape");
  await dialog.waitFor({ state: "detached" });
  for (const [name, title] of [
    ["G15", "Sym15"],
    ["G999", "This report has no variable G999"],
  ]) {
    const direct = await open("trial.html", `#variable=${name}`);
    assert.equal(await direct.locator("dialog[open] h2").textContent(), title);
  }
});

test("the course that is drawn is the model's", async () => {
  const page = await open("trial.html");
  const course = await page.evaluate("courseOf(14)");
  assert.equal(course.length, expected.means.length);
  expected.means.forEach((row, k) => {
    assert.ok(Math.abs(course[k].y - row.estimate) < 0.01);
    assert.ok(Math.abs(course[k].margin / row.se - 2) < 0.5);
  });
});

test("tables sort, filter, open their rows and save whole", async () => {
  const page = await open("trial.html");
  const table = page.locator("[data-part=variables]");
  await table.getByRole("button", { name: "arm:time: adjusted p" }).click();
  const first = expected.tests.slice(0, 10).map((row) => row.label);
  assert.deepEqual((await firstCells(table)).slice(0, 10).sort(), first.sort());
  const lines = (await saved(page, table.getByText("Save as CSV"))).trim().split("\n");
  assert.equal(lines.length, 81);
  for (const cell of ["'=1+1", "'SEPT2", "'1-Mar", "'2310009E13", '"a,""b"" + 5%"', "Sym7"]) {
    assert.ok(
      lines.some((line) => line.startsWith(`${cell},`)),
      cell,
    );
  }
  const column = lines[0].split(",").indexOf("arm:time: adjusted p");
  for (const row of expected.tests.filter((own) => own.label.startsWith("Sym"))) {
    const cells = lines.find((line) => line.startsWith(`${row.label},`)).split(",");
    assert.ok(Math.abs(cells[column] / row.p_adjusted - 1) < 0.01);
  }
  await table.getByRole("searchbox").fill("sym42");
  assert.deepEqual(await firstCells(table), ["Sym42"]);
  await table.locator("td.number").first().click();
  assert.equal(await page.locator("dialog[open] h2").textContent(), "Sym42");
});

test("a finding, a wave, a set and a factor open their members", async () => {
  const openers = [
    ".finding h3 a",
    "[data-part=waves] a",
    "[data-part=sets] a",
    "[data-part=factors] a",
  ];
  for (const opener of openers) {
    const page = await open("trial.html");
    await page.locator(opener).first().press("Enter");
    const dialog = page.locator("dialog[open]");
    await dialog.locator("svg polyline").first().waitFor();
    assert.ok((await firstCells(dialog)).length >= 10, opener);
  }
  const page = await open("trial.html", `#set=${encodeURIComponent("late <i>fall")}`);
  const members = Array.from({ length: 10 }, (_, k) => `Sym${11 + k}`);
  assert.deepEqual((await firstCells(page.locator("dialog"))).sort(), members);
});

test("every plot saves as SVG that a browser can read", async () => {
  const page = await open("trial.html");
  for (const button of await page.getByText("Save as SVG").all()) {
    const text = await saved(page, button);
    const root = (svg) =>
      new DOMParser().parseFromString(svg, "image/svg+xml").documentElement.namespaceURI;
    assert.equal(await page.evaluate(root, text), "http://www.w3.org/2000/svg");
    assert.doesNotMatch(text, /NaN|undefined/);
  }
});

test("users' text stays text", async () => {
  for (const name of [expected.risky[0], expected.risky[5]]) {
    const page = await open("trial.html", `#variable=${encodeURIComponent(name)}`);
    assert.equal(await page.locator("dialog[open] h2").textContent(), name);
    assert.equal(await page.locator("img, b, i").count(), 0);
  }
});

test("single samples are there for the findings' variables only, unless asked for", async () => {
  const held = (page) =>
    page.evaluate("Object.keys(data.samples.values).map((k) => data.variables.name[k])");
  const named = new Set(expected.findings.flatMap((finding) => finding.variables));
  const page = await open("trial.html");
  assert.deepEqual(new Set(await held(page)), named);
  assert.doesNotMatch(await page.content(), /patient_/);
  const identified = await open("named.html", "#variable=G70");
  assert.equal(await identified.locator("dialog circle title").count(), 180);
});

test("it fits a phone, prints, and has its findings without scripts", async () => {
  const phone = await open("trial.html", "#variable=G15", {
    viewport: { width: 360, height: 700 },
  });
  const widths = () =>
    [document.documentElement, document.querySelector("dialog")].map((x) => x.scrollWidth);
  assert.ok(Math.max(...(await phone.evaluate(widths))) <= 360);
  const printed = await open("trial.html");
  await printed.emulateMedia({ media: "print" });
  assert.ok(await printed.locator(".finding svg").first().isVisible());
  assert.ok(await printed.getByText("Save as SVG").first().isHidden());
  const plain = await open("trial.html", "", { javaScriptEnabled: false });
  assert.equal(await plain.locator(".finding h3").count(), expected.findings.length);
  for (const part of ["variables", "sets", "factors"]) {
    assert.ok((await plain.locator(`[data-part=${part}] td a`).count()) > 0);
  }
});

test("20,000 variables take under 5 MB, and any can be opened", async () => {
  assert.ok(statSync(inFolder("large.html")).size < 5e6);
  const page = await open("large.html", "#variable=SYMB20000");
  assert.equal(await page.locator("dialog[open] svg polyline").count(), 3);
});
