import { mkdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { expect } from "@playwright/test";
import { diskImage, FOLDER_FILES, Release } from "../released/release.ts";
import { expectAccessible } from "./testing/examine.ts";
import { diskWithScript, echoRom, scratchFile } from "./testing/files.ts";
import {
  answer,
  chooseWith,
  downloadWith,
  drop,
  openSaved,
  reachShell,
  savedMachines,
  shell,
} from "./testing/keeping.ts";
import { MachinePage, test } from "./testing/machine-page.ts";

const VARIABLE = "Kept -guid 6a5f1c2e-1111-4222-8333-444455556666";

/** Resolves once the page shows another machine than it does now, and that one runs. */
async function afterRestart(machine: MachinePage, action: () => Promise<void>) {
  const canvas = await machine.canvas.elementHandle();
  await action();
  await canvas.waitForElementState("hidden");
  await expect(machine.status).toHaveText("Running");
}

test("a snapshot brings back memory, variables and disks, here and in a clean profile", async ({
  page,
  machine,
  browser,
  baseURL,
}) => {
  const disk = diskWithScript("@echo -off\r\nfs0:\r\n");
  const mark = async (word: string, byte: string) => {
    await shell(machine, `set -v inRam ${word}`);
    await shell(machine, `echo ${word} >a note.txt`);
    await shell(machine, `setvar ${VARIABLE} -nv -bs =${byte}`);
  };
  const expectStored = async (where: MachinePage) => {
    expect(await shell(where, "type note.txt")).toContain("before");
    expect(await shell(where, `setvar ${VARIABLE}`)).toMatch(/^B4 /m);
  };
  await machine.choose(disk);
  await reachShell(machine);
  await mark("before", "B4");
  await machine.openTab("Snapshots");
  await machine.button("Save a snapshot").click();
  const snapshot = await downloadWith(machine.button("Download"));
  await expectAccessible(page);
  await mark("after", "AF");

  await machine.button("Restore").click();
  await afterRestart(machine, () => answer(page, "Restore").click());
  expect(await shell(machine, "echo %inRam%")).toContain("before");
  await expectStored(machine);

  await page.reload();
  await openSaved(page, "disk.img");
  await reachShell(machine);
  await expectStored(machine);
  await page.close();

  const clean = await browser.newPage({ baseURL });
  const elsewhere = new MachinePage(clean);
  await elsewhere.choose(snapshot);
  await expect(clean.getByRole("dialog")).toContainText("disk.img");
  await chooseWith(answer(clean, "Choose the file"), disk);
  expect(await shell(elsewhere, "echo %inRam%")).toContain("before");
  await expectStored(elsewhere);
  await elsewhere.openTab("Snapshots");
  await expect(elsewhere.button("Restore")).toBeVisible();

  // This profile has its firmware and variables from the snapshot alone.
  await clean.reload();
  await openSaved(clean, basename(snapshot, ".snapshot"));
  await reachShell(elsewhere);
  await expectStored(elsewhere);
  await clean.close();
});

test("saving a snapshot of a demo makes it a saved machine, which goes on where it was", async ({
  page,
  machine,
}) => {
  await page.goto("./#demo=uefi-shell");
  await machine.waitFor("any other key to continue");
  await machine.write(" set -v inRam kept\r");
  await machine.waitFor(/kept.*Shell> /s);
  await machine.openTab("Snapshots");
  await afterRestart(machine, () => machine.button("Save a snapshot").click());
  await machine.write("echo [%inRam%]\r");
  await machine.waitFor("[kept]");
  await page.reload();
  await expect(savedMachines(page)).toContainText("UEFI shell");
});

test("a damaged snapshot is named, and the running machine runs on", async ({ page, machine }) => {
  await machine.choose(echoRom());
  await machine.waitFor("ready");
  await machine.openTab("Snapshots");
  const intact = await downloadWith(machine.button("Download one"));
  const bytes = readFileSync(intact);
  const flipped = Buffer.from(bytes);
  flipped[bytes.length - 200] ^= 1;

  for (const [name, content] of [
    ["cut.bin", bytes.subarray(0, -200)],
    ["flipped.bin", flipped],
  ] as const) {
    await drop(machine.canvas, scratchFile(name, content));
    await expect(machine.alert).toContainText(name);
    await expect(machine.status).toHaveText("Running");
  }
  await afterRestart(machine, async () => {
    await drop(machine.canvas, intact);
    await expect(page.getByText("echo.rom.snapshot is a snapshot")).toBeVisible();
  });
});

test("a snapshot that is refused on the start screen leaves no machine behind", async ({ page, machine }) => {
  const intact = new Release("0.1.0").read("snapshot");
  const flipped = Buffer.from(intact);
  flipped[intact.length - 30] ^= 1;
  const otherDisk = Buffer.from(diskImage()).fill(7, 0, 512);
  mkdirSync(test.info().outputPath("folder"));
  scratchFile("folder/note", FOLDER_FILES.note);
  const bring = async (snapshot: Uint8Array, disk: Uint8Array) => {
    await machine.choose(scratchFile("state", snapshot), scratchFile("disk", disk));
    await chooseWith(answer(page, "Choose the folder"), test.info().outputPath("folder"));
  };

  await bring(flipped, diskImage());
  await expect(machine.alert).toContainText("state: the snapshot is damaged");
  await expect(page.getByRole("button", { name: "Set up a machine" })).toBeVisible();
  await expect(page.getByText("It goes on as a saved machine")).toBeHidden();
  expect(await page.evaluate(() => firmament.vm?.state.value.status)).toBe("failed");
  await bring(intact, otherDisk);
  await expect(machine.alert).toContainText("disk is not the disk that the snapshot was saved with");
  await expect(page.getByRole("button", { name: "Set up a machine" })).toBeVisible();

  await bring(intact, diskImage());
  await expect(machine.status).toHaveText("Running");
  await page.reload();
  await expect(savedMachines(page)).toHaveCount(1);
});
