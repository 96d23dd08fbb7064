import { execFileSync } from "node:child_process";
import { copyFileSync, rmSync, truncateSync, utimesSync } from "node:fs";
import { chromium, expect } from "@playwright/test";
import { expectAccessible } from "./testing/examine.ts";
import { diskWithScript, echoRom, hashOf, scratchFile } from "./testing/files.ts";
import {
  actOnSaved,
  answer,
  chooseWith,
  downloadDisk,
  drop,
  openSaved,
  reachShell,
  savedMachines,
  shell,
} from "./testing/keeping.ts";
import { MachinePage, test } from "./testing/machine-page.ts";

const SCRIPT = "@echo -off\r\nfs0:\r\n";
const VARIABLE = "Kept -guid 6a5f1c2e-1111-4222-8333-444455556666";

const noteOn = (image: string) => execFileSync("mtype", ["-i", image, "::note.txt"], { encoding: "latin1" });

test("what the guest wrote survives a reload, a killed tab and a restart of the browser", async ({
  baseURL,
  launchOptions,
}) => {
  const disk = diskWithScript(SCRIPT, 32 * 2 ** 20);
  const hash = hashOf(disk);
  const startBrowser = async () => {
    const context = await chromium.launchPersistentContext(test.info().outputPath("profile"), {
      ...launchOptions,
      baseURL,
    });
    const page = await context.newPage();
    await page.goto("./");
    return { context, page };
  };

  let { context, page } = await startBrowser();
  const machine = new MachinePage(page);
  await drop(page.locator("body"), disk);
  await expect(page.getByText("disk.img: Raw disk.")).toBeVisible();
  await reachShell(machine);
  await shell(machine, "echo first >a note.txt");
  await shell(machine, `setvar ${VARIABLE} -nv -bs =C0FFEE`);
  // The guest waits for a disk's flush, but not until flash is stored.
  await page.evaluate(() => window.firmament.vm!.powerOff());

  await page.reload();
  await openSaved(page, "disk.img");
  await reachShell(machine);
  expect(await shell(machine, "type note.txt")).toContain("first");
  expect(await shell(machine, `setvar ${VARIABLE}`)).toContain("C0 FF EE");
  await shell(machine, "echo second >>a note.txt");

  const session = await context.newCDPSession(page);
  const crash = page.waitForEvent("crash");
  session.send("Page.crash").catch(() => undefined);
  await crash;
  await context.close();
  ({ context, page } = await startBrowser());

  await actOnSaved(page, "disk.img", "Duplicate");
  await expect(savedMachines(page)).toHaveCount(2);
  await actOnSaved(page, "disk.img", "Delete");
  await answer(page, "Delete").click();
  await expect(savedMachines(page)).toHaveCount(1);
  const raw = await downloadDisk(page, "disk.img (2)", "raw");
  expect(noteOn(raw)).toMatch(/first\s+second/);
  const qcow2 = await downloadDisk(page, "disk.img (2)", "qcow2");
  execFileSync("qemu-img", ["check", qcow2]);
  execFileSync("qemu-img", ["compare", raw, qcow2]);
  expect(hashOf(disk)).toBe(hash);
  await context.close();
});

test("machines are renamed, and deleted only when confirmed, which frees their space", async ({
  page,
  machine,
}) => {
  const usage = () => page.evaluate(async () => (await navigator.storage.estimate()).usage!);
  await machine.choose(echoRom());
  await machine.waitFor("ready");
  await machine.button("Close").click();
  // The ROM has 64 KiB, and the VGA BIOS, which is stored a moment later, 39.
  await expect(savedMachines(page)).toContainText(/echo\.rom.*1 GiB of RAM · (6\d(\.\d)?|10\d) KiB stored/);
  await expectAccessible(page);

  await actOnSaved(page, "echo.rom", "Rename");
  await expect(page.getByLabel("Name", { exact: true })).toBeFocused();
  await page.keyboard.type("<b>Mine</b>\n");
  await actOnSaved(page, "<b>Mine</b>", "Delete");
  await expectAccessible(page);
  await answer(page, "Cancel").click();

  await page.reload();
  const before = await usage();
  await actOnSaved(page, "<b>Mine</b>", "Delete");
  await answer(page, "Delete").click();
  await expect(savedMachines(page)).toHaveCount(0);
  await expect.poll(usage).toBeLessThan(before - 64 * 1024);
});

test("the same files open the same machine, unless a new one is asked for", async ({ page, machine }) => {
  const rom = echoRom();
  await machine.choose(rom);
  await machine.waitFor("ready");
  await machine.choose(rom);
  await expect(page.getByText("This is your saved machine echo.rom")).toBeVisible();
  await machine.button("Start a new one").click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("echo.rom (2)");
  await machine.waitFor("ready");
});

test("a large file is asked for by name, and checked", async ({ page, machine }) => {
  const [disk, other, copy] = [
    scratchFile("large.img", "one"),
    scratchFile("other.img", "two"),
    scratchFile("copy"),
  ];
  for (const path of [disk, other]) truncateSync(path, 80 * 2 ** 20);
  copyFileSync(disk, copy);
  utimesSync(copy, 1e9, 1e9);
  await machine.choose(echoRom(), disk);
  await machine.waitFor("ready");

  await page.reload();
  await openSaved(page, "large.img");
  await expect(page.getByRole("dialog")).toContainText(/large\.img\s*80 MiB/);
  await chooseWith(answer(page, "Choose the file"), other);
  await expect(machine.alert).toContainText("other.img is not the large.img that this machine was made with");
  await chooseWith(answer(page, "Choose the file"), copy);
  await expect(answer(page, "Use it anyway")).toBeVisible();
  await expectAccessible(page);
  await chooseWith(answer(page, "Choose the file"), disk);
  await machine.waitFor("ready");
  for (const path of [disk, other, copy]) rmSync(path);
});

test("a second tab can neither open nor delete a machine until the first lets go", async ({
  page,
  context,
  machine,
}) => {
  await machine.choose(echoRom());
  await machine.waitFor("ready");
  const second = await context.newPage();
  await second.goto("./");
  await actOnSaved(second, "echo.rom", "Delete");
  await answer(second, "Delete").click();
  await expect(second.getByRole("alert")).toContainText("echo.rom is open in another tab");
  await openSaved(second, "echo.rom");
  await expect(second.getByRole("main").getByRole("alert")).toContainText("echo.rom is open in another tab");

  await page.close();
  await openSaved(second, "echo.rom");
  expect(await new MachinePage(second).waitFor("ready")).toBe("ready");
});

test("a full quota pauses the guest, and its write goes through once there is room", async ({
  page,
  machine,
  baseURL,
}) => {
  const disk = diskWithScript(SCRIPT);
  execFileSync("mcopy", ["-i", disk, scratchFile("data", "0123456789".repeat(60_000)), "::"]);
  await machine.choose(disk);
  await reachShell(machine);

  const session = await page.context().newCDPSession(page);
  const origin = new URL(baseURL!).origin;
  await session.send("Storage.overrideQuotaForOrigin", { origin, quotaSize: 1 });
  const copying = shell(machine, "cp data note.txt");
  await expect(machine.alert).toContainText("storage is full");
  await expect(machine.status).toHaveText("Paused");

  await session.send("Storage.overrideQuotaForOrigin", { origin });
  await machine.button("Resume").click();
  expect(await copying).toContain("[ok]");
  await expect(machine.alert).toBeHidden();
  await machine.button("Close").click();
  expect(noteOn(await downloadDisk(page, "disk.img", "raw"))).toBe("0123456789".repeat(60_000));
});

test("with no room at all, a machine runs without being saved, and says so", async ({
  page,
  machine,
  baseURL,
}) => {
  await page.goto("./");
  const session = await page.context().newCDPSession(page);
  await session.send("Storage.overrideQuotaForOrigin", { origin: new URL(baseURL!).origin, quotaSize: 1 });
  await drop(page.locator("body"), echoRom());
  await expect(machine.alert).toContainText(
    "This machine is not being saved. The browser's storage has no room",
  );
  expect(await machine.waitFor("ready")).toBe("ready");
});
