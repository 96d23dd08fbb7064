import { readFileSync, rmSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect } from "@playwright/test";
import { demoFirmware } from "../machine/testing/guests.ts";
import { diskWithScript, echoRom, hashOf, scratchFile } from "./testing/files.ts";
import { test } from "./testing/machine-page.ts";

const { code, variables } = demoFirmware("uefi-shell");

test("firmware and a disk boot whatever their names, and are never changed", async ({ page, machine }) => {
  const disk = diskWithScript("@echo -off\r\nfs0:\r\necho kept > note.txt\r\ntype note.txt\r\n");
  const files = [
    scratchFile("a.img", readFileSync(variables)),
    disk,
    scratchFile("b.iso", readFileSync(code)),
  ];
  const hashes = files.map(hashOf);
  await machine.choose(...files);
  await machine.waitFor("any other key to continue");
  await machine.write(" ");
  await machine.waitFor(/kept.*FS0:\\> /s);

  await machine.openTab("Hardware");
  await expect(page.getByRole("tabpanel", { name: "Hardware" })).toContainText(
    /disk\.img\s*Raw disk.*b\.iso\s*UEFI firmware code.*a\.img\s*UEFI variable store/,
  );
  await machine.button("Close").click();
  expect(files.map(hashOf)).toEqual(hashes);
});

test("a 40 GiB disk boots on the default firmware, since it is read on demand", async ({ machine }) => {
  const disk = diskWithScript("@echo -off\r\necho from the large disk\r\n", 40 * 2 ** 30);
  await machine.choose(disk);
  await machine.waitFor("any other key to continue");
  await machine.write(" ");
  await expect(machine.terminalText).toContainText("from the large disk");
  rmSync(disk);
});

test("a file dropped anywhere on the start screen boots", async ({ page, machine }) => {
  await page.goto("./");
  const dataTransfer = await page.evaluateHandle(
    (bytes) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(bytes)], "dropped"));
      return transfer;
    },
    Array.from(readFileSync(echoRom())),
  );
  await page.getByRole("heading", { level: 1 }).dispatchEvent("dragover", { dataTransfer });
  await expect(page.getByText("Drop to boot")).toBeVisible();
  await page.getByRole("heading", { level: 1 }).dispatchEvent("drop", { dataTransfer });
  expect(await machine.waitFor("ready")).toBe("ready");
});

const BAD_FILES = [
  ["<b>.img is empty", "<b>.img", ""],
  ["saved.iso is a web page", "saved.iso", "<!DOCTYPE html><title>Sign in</title>"],
  ["disk.raw is packed with gzip", "disk.raw", gzipSync("disk")],
  ["half.fd starts like UEFI firmware, but is cut short", "half.fd", readFileSync(code).subarray(0, 2 ** 20)],
] as const;

for (const [message, name, content] of BAD_FILES) {
  test(`the page says that ${message}`, async ({ page, machine }) => {
    await machine.choose(scratchFile(name, content));
    await expect(machine.alert).toContainText(message);
    await expect(machine.waitFor("anything")).rejects.toThrow(message);
    await expect(page.locator("input[type=file]")).toBeEnabled();
  });
}
