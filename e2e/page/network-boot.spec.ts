import { expect } from "@playwright/test";
import { demoConfig } from "../machine/testing/guests.ts";
import { examine } from "./testing/examine.ts";
import { scratchFile } from "./testing/files.ts";
import { drop, openSaved } from "./testing/keeping.ts";
import { type Colour, test } from "./testing/machine-page.ts";

const CHOSEN_RED: Colour = [170, 0, 0];

/** A PXE image that prints `text` on COM1, if it is given the PXE API. */
function pxeImage(text: string) {
  const code = [
    "\x26\x66\x81\x3fPXEN\x75\x0f", // cmp dword [es:bx], "PXEN"; jne halt
    "\xbe\x1c\x7c\xba\xf8\x03", // mov si, text; mov dx, COM1
    "\x2e\xac\x84\xc0\x74\x03\xee\xeb\xf7", // send up to the zero
    "\xf4\xeb\xfd", // halt
  ];
  return Buffer.from(`${code.join("")}${text}\0`, "latin1");
}

test.skip(!demoConfig("pxe"), "SeaBIOS and iPXE could not be fetched on this system");

test("the demo gets its menu by TFTP and Linux by HTTP, and asks for nothing", async ({ page, machine }) => {
  await page.goto("./#demo=pxe");
  await expect
    .poll(() => machine.shareOf(CHOSEN_RED), { timeout: test.info().timeout })
    .toBeGreaterThan(0.02);
  await page.screenshot({ path: test.info().outputPath("menu.png") });
  await machine.canvas.click();
  await machine.type("\n");
  await machine.waitFor("Linux version");
});

test("dropped files boot by PXE, and a saved machine keeps its boot file", async ({ page, machine }) => {
  // It moves down as a full-screen program does, then prints lines as a small kernel does.
  const image = scratchFile("first", pxeImage("\x1b[2;3Hup\ndown\r\nbare\nfeeds\n"));
  const script = scratchFile("script", "#!ipxe\r\nchain http://10.0.2.2/second\r\n");
  await page.goto("./");
  await drop(page.locator("body"), script, image, scratchFile("second", pxeImage("by HTTP")));
  await machine.waitFor("by HTTP");
  await machine.openTab("Files");
  await expect(page.getByLabel("Use first as")).toHaveValue("network-file");
  await page.screenshot({ path: test.info().outputPath("files.png") });

  await machine.button("Settings").click();
  await page.locator("summary", { hasText: "Network" }).click();
  await page.getByLabel("Boot file").fill("first");
  await expect(page.getByLabel("Command line")).toHaveValue(/bootfile=first.*serve=script/s);
  await examine(page, "settings");
  await page.getByLabel("Boot file").press("Enter");
  await machine.openTab("Serial");
  await expect(machine.terminalText).toContainText("feeds");
  await page.reload();
  await openSaved(page, "script");
  await machine.waitFor("feeds");
  await machine.openTab("Serial");
  await expect
    .poll(async () => (await machine.terminalText.locator("> div").allTextContents()).slice(1, 5).join("|"))
    .toMatch(/^\s{2}up\s*\|\s{4}down\s*\|bare\s*\|feeds\s*$/);
});
