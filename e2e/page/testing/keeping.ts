import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { expect, type Locator, type Page, test } from "@playwright/test";
import type { MachinePage } from "./machine-page.ts";

/** Drops files on an element, as if from the desktop. */
export async function drop(target: Locator, ...paths: string[]) {
  const files = paths.map((path) => ({ name: basename(path), base64: readFileSync(path, "base64") }));
  const dataTransfer = await target.page().evaluateHandle((dropped) => {
    const transfer = new DataTransfer();
    for (const { name, base64 } of dropped) {
      transfer.items.add(new File([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], name));
    }
    return transfer;
  }, files);
  await target.dispatchEvent("dragover", { dataTransfer });
  await target.dispatchEvent("drop", { dataTransfer });
}

/** Answers the chooser of files that `button` opens. */
export async function chooseWith(button: Locator, ...paths: string[]) {
  const [chooser] = await Promise.all([button.page().waitForEvent("filechooser"), button.click()]);
  await chooser.setFiles(paths);
}

/** Resolves to the path of the file that `button` downloads. */
export async function downloadWith(button: Locator) {
  const [download] = await Promise.all([button.page().waitForEvent("download"), button.click()]);
  const path = test.info().outputPath("downloads", download.suggestedFilename());
  await download.saveAs(path);
  return path;
}

export function savedMachines(page: Page) {
  return page.getByRole("region", { name: "Your machines" }).getByRole("listitem");
}

export function openSaved(page: Page, name: string) {
  return savedMachines(page).getByText(name, { exact: true }).click();
}

export async function actOnSaved(page: Page, name: string, action: string) {
  await page.getByRole("button", { name: `More for ${name}`, exact: true }).click();
  await page.getByRole("menuitem", { name: action }).click();
}

export function answer(page: Page, name: string) {
  return page.getByRole("dialog").getByRole("button", { name, exact: true });
}

/** Waits for the UEFI shell, on a disk whose script makes its file system the current one. */
export async function reachShell(machine: MachinePage) {
  await machine.waitFor("any other key to continue");
  await machine.write(" ");
  await machine.waitFor(/FS\d:\\> /i);
}

/** Resolves to what a command of the UEFI shell printed. */
export async function shell(machine: MachinePage, command: string) {
  await machine.write(`${command}\r`);
  await machine.waitFor("\r\n");
  return machine.waitFor(/FS\d:\\> /i);
}

/** Goes back to the machine's only snapshot. */
export async function restoreSnapshot(page: Page, machine: MachinePage) {
  await machine.openTab("Snapshots");
  await machine.button("Restore").click();
  await answer(page, "Restore").click();
  await expect(page.getByRole("tab", { name: "Serial" })).toHaveAttribute("aria-selected", "true");
}

export async function downloadDisk(page: Page, name: string, format: string) {
  await actOnSaved(page, name, "Download a disk");
  await page.getByLabel("Format").selectOption(format);
  return downloadWith(answer(page, "Download"));
}
