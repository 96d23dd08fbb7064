import { expect } from "@playwright/test";
import { examine } from "./testing/examine.ts";
import { echoRom, scratchFile } from "./testing/files.ts";
import { test } from "./testing/machine-page.ts";

const LOOKS = [
  { colorScheme: "light", viewport: { width: 1440, height: 900 } },
  { colorScheme: "dark", viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true },
] as const;

for (const look of LOOKS) {
  test.describe(`${look.colorScheme}, ${look.viewport.width} pixels wide`, () => {
    test.use({ ...look, contextOptions: { reducedMotion: "reduce" } });

    test("every view fits, and axe finds nothing serious in it", async ({ page, machine }) => {
      await machine.choose(echoRom(), scratchFile("disk.img", "disk".repeat(1024)));
      await machine.waitFor("ready");
      await examine(page, "machine");
      // The news of what the files were taken for may have gone by itself.
      await machine.button("Dismiss").evaluateAll((buttons: HTMLElement[]) => buttons[0]?.click());
      await expect(machine.button("Dismiss")).toBeHidden();
      await machine.button("Send keys").click();
      await expect(page.getByRole("menu")).toBeVisible();
      await examine(page, "keys");
      await page.keyboard.press("Escape");
      await expect(machine.button("Send keys")).toBeFocused();
      await machine.button("Pause").click();
      for (const dialog of ["Settings", "Share"]) {
        await machine.button(dialog).press("Enter");
        await expect(page.getByRole("dialog")).toBeVisible();
        await examine(page, dialog);
        await page.keyboard.press("Escape");
        await expect(machine.button(dialog)).toBeFocused();
      }
      await machine.openTab("Files");
      await examine(page, "files");
      await machine.button("On-screen keyboard").click();
      await examine(page, "keyboard");
      await machine.button("Close").click();
      await expect(page.getByRole("heading", { name: "Your machines" })).toBeVisible();
      await examine(page, "start");
    });
  });
}
