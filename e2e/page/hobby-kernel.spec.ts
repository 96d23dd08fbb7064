import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { expect } from "@playwright/test";
import { hobbyKernel } from "../machine/testing/hobby-kernel.ts";
import { downloadWith, openSaved } from "./testing/keeping.ts";
import { serveFolder, test } from "./testing/servers.ts";

const EXITED = "The guest exited with status 33.";

test("a Multiboot kernel shows its crash and its exit status, when saved and when exported", async ({
  page,
  machine,
  browser,
}) => {
  const folder = test.info().outputPath("site");
  mkdirSync(folder, { recursive: true });
  await machine.choose(hobbyKernel(folder));
  await expect(page.getByRole("alert")).toContainText("triple fault");
  await page.getByText("Registers", { exact: true }).click();
  await expect(page.getByText(/EIP=00100/)).toBeVisible();

  await machine.button("Settings").click();
  const command = page.getByLabel("Command line");
  await command.fill(`${await command.inputValue()} -device isa-debug-exit,iobase=0xf4`);
  await machine.button("Apply and restart").click();
  await expect(page.getByText(EXITED)).toBeVisible();

  await machine.button("Share").click();
  execFileSync("unzip", ["-qo", await downloadWith(machine.button("Export zip")), "-d", folder]);
  const site = await serveFolder(folder, "/");
  try {
    const visitor = await browser.newPage();
    await visitor.goto(site.url());
    await expect(visitor.getByText(EXITED)).toBeVisible();
    await visitor.close();
  } finally {
    site.close();
  }

  await page.route("**/manifest.json", (route) => route.abort());
  await page.reload();
  await openSaved(page, "kernel");
  await expect(page.getByText(EXITED)).toBeVisible();
});
