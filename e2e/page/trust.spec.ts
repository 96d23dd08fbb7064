import { test as unwatched, expect } from "@playwright/test";
import { expectAccessible } from "./testing/examine.ts";
import { echoRom } from "./testing/files.ts";
import { openSaved } from "./testing/keeping.ts";
import { MachinePage, test } from "./testing/machine-page.ts";

const MACHINES = Number(process.env.MACHINES ?? 4);
const REPORT = /^Firmament \d.*Chrome.*Error: .*\n +at .*Configuration: .*"memoryMiB".*IP=/s;

// The worker's error would count as the page's own.
unwatched(
  "an error in a worker stops its machine alone, with a report to copy",
  async ({ page, context }) => {
    const machine = new MachinePage(page);
    await machine.choose(echoRom());
    await machine.waitFor("ready");
    const other = await context.newPage();
    await other.goto("./#demo=uefi-shell");
    await new MachinePage(other).button("Pause").click();

    await page.bringToFront();
    for (const worker of page.workers()) {
      await worker.evaluate(() => void (self.name === "machine" && Promise.reject(new Error("broken"))));
    }
    await expect(machine.alert).toHaveText("An internal error stopped the machine: broken");
    await context.grantPermissions(["clipboard-read", "clipboard-write"]);
    await machine.button("Copy report").click();
    await expect(machine.button("Copied")).toBeVisible();
    const report = await page.evaluate(() => navigator.clipboard.readText());
    expect(report).toMatch(REPORT);
    expect(report).not.toContain("echo.rom");
    await page.screenshot({ path: test.info().outputPath("worker.png") });

    await expect(new MachinePage(other).status).toHaveText("Paused");
    await machine.button("Try again").click();
    await expect(machine.status).toHaveText("Running");
  },
);

unwatched("a worker that dies as it starts gives a report", async ({ page }) => {
  await page.route("**/assets/main-*.js", async (route) =>
    route.fulfill({ response: await route.fetch(), body: "throw new Error('broken')" }),
  );
  await page.goto("./#demo=uefi-shell");
  await expect(page.getByLabel("Report")).toHaveValue(/^Firmament \d.*Chrome.*broken/s);
});

test("an error in drawing the page gives a report, and the saved machine opens again", async ({
  page,
  machine,
}) => {
  await machine.choose(echoRom());
  await machine.waitFor("ready");
  // React can't draw an object.
  await page.evaluate("firmament.vm.update({ warning: {} })");
  await expect(page.getByLabel("Report")).toHaveValue(REPORT);
  await expectAccessible(page);
  await page.screenshot({ path: test.info().outputPath("page.png") });
  await machine.button("Reload").click();
  await openSaved(page, "echo.rom");
  await machine.waitFor("ready");
});

unwatched("the security policy refuses scripts that are not the site's own", async ({ page }) => {
  await page.goto("./");
  const outcome = await page.evaluate(async () => {
    const outcomes = [];
    const code = "document.title = 'ran'";
    for (const source of [{ text: code }, { src: `data:text/javascript,${code}` }]) {
      const refusal = new Promise<SecurityPolicyViolationEvent>((resolve) =>
        document.addEventListener("securitypolicyviolation", resolve, { once: true }),
      );
      document.body.append(Object.assign(document.createElement("script"), source));
      outcomes.push((await refusal).blockedURI);
    }
    return [...outcomes, document.title];
  });
  expect(outcome).toEqual(["inline", "data", "Firmament"]);
});

test("machines that are closed leave no worker and no memory behind", async ({ page, machine }) => {
  await page.goto("./");
  const closed = await page.evaluateHandle((): WeakRef<object>[] => []);
  for (let count = 0; count < MACHINES; count++) {
    await page.evaluate(() => (location.hash = "demo=uefi-shell"));
    await expect(machine.status).toHaveText("Running");
    await closed.evaluate((all) => void all.push(new WeakRef(window.firmament.vm!)));
    await page.evaluate(() => (location.hash = ""));
    await expect(machine.status).toBeHidden();
  }
  // The library of saved machines has a worker too.
  await expect.poll(() => page.workers().length).toBeLessThanOrEqual(1);
  // The browser's history keeps the last form that was shown, and with it the last machine.
  const stillHeld = async () => {
    await page.requestGC();
    return closed.evaluate((all) => all.slice(0, -1).flatMap((vm, index) => (vm.deref() ? [index] : [])));
  };
  await expect.poll(stillHeld).toEqual([]);
});
