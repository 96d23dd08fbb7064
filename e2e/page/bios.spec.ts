import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect } from "@playwright/test";
import { bootSector } from "../../worker/block/testing/images.ts";
import { demoConfig } from "../machine/testing/guests.ts";
import { examine } from "./testing/examine.ts";
import { scratchFile } from "./testing/files.ts";
import { chooseWith, drop, openSaved } from "./testing/keeping.ts";
import { type Colour, test } from "./testing/machine-page.ts";

const MENU_GOLD: Colour = [243, 201, 105];
const INVADER_CYAN: Colour = [0, 170, 170];
const TEXT_BLUE: Colour = [0, 0, 170];
/** Turns the text screen blue, and sends the number of the boot drive plus "A" to COM1. */
const BOOT_CODE = [
  "\x52", // push dx
  "\xb8\x00\x06\xb7\x17\x31\xc9\xba\x4f\x18\xcd\x10", // int 10h: clear the screen
  "\x58\xd0\xc0\x04\x41", // pop ax; rol al, 1; add al, "A"
  "\xba\xf8\x03\xee", // out to COM1
  "\xf4\xeb\xfd", // hlt for ever
].join("");
const [FROM_FLOPPY, FROM_DISK] = ["A", "B"];

test.skip(!demoConfig("bios"), "SeaBIOS and ISOLINUX could not be fetched on this system");

test("the BIOS demo shows its menu, which starts a game", async ({ page, machine }) => {
  await page.goto("./");
  await page.getByRole("link", { name: /^Legacy BIOS/ }).click();
  await expect(page).toHaveURL(/#demo=bios$/);
  await machine.waitFor("Space fires");
  await expect.poll(() => machine.shareOf(MENU_GOLD)).toBeGreaterThan(0.01);
  await page.screenshot({ path: test.info().outputPath("menu.png") });
  await machine.canvas.click();
  await machine.type("\n");
  await expect.poll(() => machine.shareOf(INVADER_CYAN)).toBeGreaterThan(0.002);
});

test("a dropped floppy boots on SeaBIOS with no further click", async ({ page, machine }) => {
  await page.goto("./");
  await drop(
    page.locator("body"),
    scratchFile("uefi.iso", Buffer.concat([bootSector(BOOT_CODE)], 1440 * 1024)),
  );
  await expect(
    page.getByText("uefi.iso has a boot sector and no UEFI loader, so it gets SeaBIOS"),
  ).toBeVisible();
  await machine.waitFor(FROM_FLOPPY);
  await expect.poll(() => machine.shareOf(TEXT_BLUE)).toBeGreaterThan(0.9);
  await machine.openTab("Files");
  await expect(page.getByLabel("Use uefi.iso as")).toHaveValue("floppy");
  await page.screenshot({ path: test.info().outputPath("floppy.png") });
});

test("a disk behind a packed overlay boots from IDE, and the choice can be overruled", async ({
  page,
  machine,
}) => {
  const base = scratchFile("base", Buffer.concat([bootSector(BOOT_CODE)], 4 * 1024 * 1024));
  const top = scratchFile("top");
  execFileSync("qemu-img", ["create", "-f", "qcow2", "-F", "raw", "-b", base, top]);
  await machine.choose(scratchFile("top.gz", gzipSync(readFileSync(top))), base);
  await machine.waitFor(FROM_DISK);

  await machine.button("Settings").click();
  const command = page.getByLabel("Command line");
  await expect(command).toHaveValue(/-machine pc .*-bios bios-256k\.bin.*ide-hd/s);
  await page.getByLabel("Display adapter").selectOption("cirrus");
  await page.getByLabel("BIOS boot order").selectOption("dca");
  await expect(command).toHaveValue(/-boot order=dca.*-vga cirrus/s);
  await examine(page, "settings");
  await page
    .getByLabel("Firmware", { exact: true })
    .selectOption({ label: "OVMF, debug build with Secure Boot" });
  await expect(page.getByLabel("Board", { exact: true })).toHaveValue("q35");
  await expect(command).toHaveValue(/pflash.*ovmf-debug-secure-code/);
});

test("a floppy that is put in later keeps its writes, out of the drive and through a reload", async ({
  page,
  machine,
}) => {
  const countBoots = [
    "\x31\xc0\x8e\xd8\x8e\xc0\xfe\x06\x00\x7d", // inc byte [7D00h]
    "\xb8\x01\x03\xbb\x00\x7c\xb9\x01\x00\x30\xf6\xcd\x13", // int 13h: write this sector back
    "\xa0\x00\x7d\x04\x30\xba\xf8\x03\xee\xf4\xeb\xfd", // send the count to COM1
  ].join("");
  const counter = scratchFile("counter", bootSector(countBoots));
  await machine.choose(scratchFile("first", bootSector(BOOT_CODE)));
  await machine.waitFor(FROM_FLOPPY);
  await machine.openTab("Files");
  for (const count of ["1", "2"]) {
    await machine.button("Eject").click();
    await chooseWith(machine.button("Insert"), counter);
    await expect(page.getByRole("list", { name: "Floppy drives" })).toContainText("counter");
    await machine.button("Reset").click();
    await machine.waitFor(count);
  }
  await page.evaluate(() => window.firmament.vm!.powerOff());
  await page.reload();
  await openSaved(page, "first");
  await machine.waitFor("3");
});
