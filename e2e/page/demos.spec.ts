import { readFileSync } from "node:fs";
import { expect } from "@playwright/test";
import { TABLET_MAXIMUM } from "../../worker/devices/virtio/tablet.ts";
import { demoConfig } from "../machine/testing/guests.ts";
import { downloadWith } from "./testing/keeping.ts";
import { type Colour, test } from "./testing/machine-page.ts";

const PNG_WIDTH_OFFSET = 16;
const UEFI_YELLOW: Colour = [255, 255, 0];
const UEFI_BLUE: Colour = [0, 0, 152];
const LINUX_GREY: Colour = [170, 170, 170];
const LINUX_GREEN: Colour = [0, 170, 0];
/** An input event has 24 bytes, of which the last four are its value. */
const PRINT_TABLET_AXES =
  "(echo listening; head -c 48 | od -An -td4 -w24 | awk '{printf \"%s \", $6}') " +
  "</dev/input/$(ls /sys/bus/virtio/drivers/virtio_input/virtio*/input/* | grep ^event)";

test("the UEFI shell shows on both consoles and takes the real keyboard", async ({ page, machine }) => {
  await page.goto("./#demo=uefi-shell");
  await machine.waitFor("Shell> ");
  await expect(machine.terminalText).toContainText("Shell>");
  await expect.poll(() => machine.shareOf(UEFI_YELLOW)).toBeGreaterThan(0);
  expect(await machine.shareOf(UEFI_BLUE)).toBeLessThan(0.01);

  await machine.canvas.click();
  await machine.type("echo Typed: OK\n");
  await machine.waitFor(/\nTyped: OK\r\n/);
  await machine.type("cls 1\n");
  await expect.poll(() => machine.shareOf(UEFI_BLUE)).toBeGreaterThan(0.25);

  const png = readFileSync(await downloadWith(machine.button("Screenshot")));
  expect(String(png.readUInt32BE(PNG_WIDTH_OFFSET))).toBe(await machine.canvas.getAttribute("width"));

  await machine.openTab("Debug log");
  await expect(page.getByRole("log")).toContainText("SecCoreStartupWithStack");

  await machine.write("reset -s\r");
  await expect(machine.status).toHaveText("Off");
});

test("Linux gives a shell on the serial console and on the screen", async ({ page, machine }) => {
  test.skip(!demoConfig("linux"), "no kernel could be fetched on this system");
  await page.goto("./");
  await page.getByRole("link", { name: /^Linux/ }).click();
  await expect(page).toHaveURL(/#demo=linux$/);
  await machine.waitFor(/firmament:\S+# /);
  await machine.write("uname -m; ls /sys/firmware\n");
  await machine.waitFor(/x86_64\r\n.*efi.*# /s);
  await expect.poll(() => machine.shareOf(LINUX_GREY)).toBeGreaterThan(0);

  await machine.canvas.click();
  await machine.type("printf '\\033[42m\\033[2J'; echo screen-$((6*7)) >/dev/ttyS0\n");
  await machine.waitFor("screen-42\r\n");
  await expect.poll(() => machine.shareOf(LINUX_GREEN)).toBeGreaterThan(0.9);

  const box = (await machine.canvas.boundingBox())!;
  await machine.write(`${PRINT_TABLET_AXES}\n`);
  await machine.waitFor(/\nlistening/);
  await page.mouse.move(box.x + box.width / 4, box.y + (box.height * 3) / 4);
  const [x, y] = /(\d+) (\d+) $/
    .exec(await machine.waitFor(/\n\d+ \d+ /))!
    .slice(1)
    .map(Number);
  expect(x / TABLET_MAXIMUM).toBeCloseTo(0.25, 2);
  expect(y / TABLET_MAXIMUM).toBeCloseTo(0.75, 2);

  await page.locator(".xterm").click();
  await machine.type("echo serial-$((7*8))\n");
  await machine.waitFor("serial-56\r\n");

  await page.evaluate(() => window.firmament.vm!.pressPowerButton());
  await expect(machine.status).toHaveText("Off");
});
