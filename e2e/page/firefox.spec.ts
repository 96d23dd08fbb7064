/** Playwright drives only its own patched Firefox, so Debian's is driven through WebDriver BiDi. */

import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { test as base, expect } from "@playwright/test";
import { launch, type Page } from "puppeteer-core";
import { demoConfig } from "../machine/testing/guests.ts";
import { serveFolder } from "./testing/servers.ts";

const SITE_FOLDER = fileURLToPath(new URL("../../dist/site", import.meta.url));
const KEY_INTERVAL_MS = 60;
const LONGEST_BOOT_MS = 600_000;

const test = base.extend<{ firefox: Page }>({
  async firefox({ viewport }, use) {
    const executablePath = execFileSync("sh", ["-c", "command -v firefox-esr"], { encoding: "utf8" }).trim();
    const browser = await launch({
      browser: "firefox",
      executablePath,
      defaultViewport: viewport,
      protocolTimeout: LONGEST_BOOT_MS,
    });
    const page = await browser.newPage();
    await use(page);
    await page.screenshot({ path: test.info().outputPath("firefox.png") }).finally(() => browser.close());
  },
});

function waitFor(page: Page, text: string) {
  return page.evaluate((wanted) => window.firmament.vm!.serial.waitFor(wanted), text);
}

async function litPixels(page: Page) {
  await page.waitForSelector("canvas[role=application]");
  return page.$eval("canvas[role=application]", (canvas) => {
    const { data } = canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((level, at) => at % 4 === 1 && level > 128).length;
  });
}

test("the UEFI shell boots in Firefox, on a host that sends no isolation headers", async ({ firefox }) => {
  const host = await serveFolder(SITE_FOLDER, "/firmament/");
  try {
    await firefox.goto(host.url("firmament/#demo=uefi-shell"));
    await firefox.waitForSelector(".status[data-status=running]");
    await waitFor(firefox, "Shell> ");
    await expect.poll(() => litPixels(firefox)).toBeGreaterThan(1000);
    await firefox.click("canvas[role=application]");
    await firefox.keyboard.type("echo typed\n", { delay: KEY_INTERVAL_MS });
    await waitFor(firefox, "\ntyped\r\n");
  } finally {
    host.close();
  }
});

test("Linux boots in Firefox, in a background tab", async ({ firefox, baseURL }) => {
  test.skip(!demoConfig("linux"), "no kernel could be fetched on this system");
  await firefox.goto(`${baseURL}#demo=linux`);
  await (await firefox.browser().newPage()).bringToFront();
  await expect.poll(() => firefox.evaluate(() => document.visibilityState)).toBe("hidden");
  await waitFor(firefox, "firmament:/root# ");
  await firefox.bringToFront();
  await expect.poll(() => litPixels(firefox)).toBeGreaterThan(1000);
  await firefox.evaluate(() => window.firmament.vm!.screen.type("echo $((6*7)) $(uname -m) >/dev/ttyS0\n"));
  await waitFor(firefox, "42 x86_64\r\n");
});
