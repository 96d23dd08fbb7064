import { AxeBuilder } from "@axe-core/playwright";
import { expect, type Page } from "@playwright/test";
import { test } from "./machine-page.ts";

/** Expects axe to find nothing serious. Colours that are still changing would fail its check of contrast. */
export async function expectAccessible(page: Page, view?: string) {
  await page.waitForFunction(() =>
    document.getAnimations().every(({ playState }) => playState !== "running"),
  );
  const { violations } = await new AxeBuilder({ page }).analyze();
  const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  const found = serious.map(({ id, nodes }) => [id, nodes.map(({ html }) => html)]);
  expect.soft(found, view).toEqual([]);
}

/** Takes a screenshot, and expects a view that fits the window and is accessible. */
export async function examine(page: Page, view: string) {
  const width = () => page.evaluate(() => document.documentElement.scrollWidth);
  await expect.poll(width, view).toBe(page.viewportSize()!.width);
  await page.screenshot({ path: test.info().outputPath(`${view}.png`) });
  await expectAccessible(page, view);
}
