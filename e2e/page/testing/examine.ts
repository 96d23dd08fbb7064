import { AxeBuilder } from "@axe-core/playwright";
import { expect, type Page } from "@playwright/test";
import { test } from "./machine-page.ts";

/** Takes a screenshot, and expects a view that fits the window and in which axe finds nothing serious. */
export async function examine(page: Page, view: string) {
  await page.screenshot({ path: test.info().outputPath(`${view}.png`) });
  const { violations } = await new AxeBuilder({ page }).analyze();
  const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  expect
    .soft(
      serious.map(({ id, nodes }) => [id, nodes.map(({ html }) => html)]),
      view,
    )
    .toEqual([]);
  expect
    .soft(await page.evaluate(() => document.documentElement.scrollWidth), view)
    .toBe(page.viewportSize()!.width);
}
